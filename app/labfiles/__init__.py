"""Bytes to values and back: instrument exports, manifests, matrices and worklists.

Nothing here knows of the web or the database.
"""
