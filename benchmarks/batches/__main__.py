"""Runs the benchmarks of batches, and prints their tables as Markdown."""

import argparse

import gt.rounds
from benchmarks.batches import grid, real_cts, replay, speed

PARTS = {module.__name__.rpartition(".")[2]: module for module in (replay, grid, real_cts, speed)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.batches", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument(
        "--scale", type=float, default=1.0, help="the share of simulated cohorts to run"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    gt.warm_up()
    gt.rounds.warm_up()
    for name in arguments.parts or PARTS:
        print(f"\n## {PARTS[name].__doc__}", flush=True)
        PARTS[name].run(arguments.scale)


if __name__ == "__main__":
    main()
