"""Runs the benchmarks of decoding by Ct, and prints their tables as Markdown."""

import sys

from benchmarks.ct import against_signs, integral, scale, wet_lab, wrong
from benchmarks.decoder.report import run_parts
from benchmarks.real_plates import have_real_cts

if __name__ == "__main__":
    if have_real_cts():
        run_parts(__package__, __doc__, (wet_lab, against_signs, wrong, integral, scale))
    else:
        print("Without the public Cts, only the integrals are run.", file=sys.stderr)
        run_parts(__package__, __doc__, (integral,))
