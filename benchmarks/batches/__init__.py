"""Batches: tests a sample up to the last result."""
