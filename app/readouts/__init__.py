"""Readouts: what the pools of a design read."""
