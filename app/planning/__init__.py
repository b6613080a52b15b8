"""Simulations, design searches and fitted priors."""
