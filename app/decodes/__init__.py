"""Decodes: from a readout to a call for every sample."""
