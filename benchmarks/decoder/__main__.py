"""Runs the decoder's benchmarks, and prints their tables as Markdown."""

import argparse

import gt
from benchmarks.decoder import curves, exactness, noiseless, noisy, priors, scale

PARTS = {
    module.__name__.rpartition(".")[2]: module
    for module in (exactness, noiseless, noisy, curves, priors, scale)
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.decoder", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--scale", type=float, default=1.0, help="the share of plates to run")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    gt.warm_up()
    for name in arguments.parts or PARTS:
        print(f"\n## {PARTS[name].__doc__}", flush=True)
        PARTS[name].run(arguments.scale)


if __name__ == "__main__":
    main()
