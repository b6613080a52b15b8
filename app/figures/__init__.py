"""Prevalence and cost over time."""
