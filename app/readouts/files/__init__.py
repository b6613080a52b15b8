"""Instruments' files: their targets, and which well of a design each position is."""
