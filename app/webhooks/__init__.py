"""Signed notices of decodes that have ended."""
