"""Designs: a cohort, its prior, and which samples go into which pools."""
