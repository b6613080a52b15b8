"""Benchmarks of decoding by the sizes of the Cts."""
