"""Batches: a cohort's rounds, all that happened to them, and each sample's current result."""
