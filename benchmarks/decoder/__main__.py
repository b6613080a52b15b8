"""Runs the decoder's benchmarks, and prints their tables as Markdown."""

from benchmarks.decoder import curves, exactness, noiseless, noisy, priors, scale
from benchmarks.decoder.report import run_parts

if __name__ == "__main__":
    run_parts(__package__, __doc__, (exactness, noiseless, noisy, curves, priors, scale))
