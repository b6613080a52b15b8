"""Real plates, and a real dilution series."""

import csv
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

import gt
from benchmarks.common import SHARED_DATA
from benchmarks.decoder.report import print_table


@dataclass(frozen=True)
class WetLabPlate:
    name: str
    matrix: gt.Matrix
    cts: list[list[float | None]]
    truth: set[int]  # Numbered from 1, as by its authors.
    prevalence: float
    dilution: float | None = None

    def decode(self, assay: gt.Assay | None = None) -> gt.Decoded:
        return gt.decode(
            self.matrix,
            [int(any(wells)) for wells in self.cts],
            gt.independent(self.matrix.n_samples, self.prevalence),
            assay=assay or gt.Assay(ct=gt.CtModel(dilution=self.dilution)),
            cts=self.cts,
        )


def _matrix(n_samples: int, pools: Iterable[Iterable[int | str]]) -> gt.Matrix:
    return gt.Matrix.from_pools(n_samples, [[int(name) - 1 for name in pool] for pool in pools])


def wet_lab_plates() -> Iterator[WetLabPlate]:
    plate = json.loads((SHARED_DATA / "wetlab" / "pbest_48x384_two_carriers.json").read_text())
    matrix, truth = _matrix(384, plate["design"]["matrix"]["pools"]), plate["true_positives"]
    yield WetLabPlate("pbest", matrix, [[ct] for ct in plate["ct"]], set(map(int, truth)), 0.01)
    plates = json.loads((SHARED_DATA / "ct" / "waldstein_plates.json").read_text())
    for name, plate in plates.items():
        matrix, truth = _matrix(plate["n_samples"], plate["pools"]), set(plate["true_positives"])
        cts = [list(pair) for pair in zip(plate["ct"], plate["ct_replicate"], strict=True)]
        yield WetLabPlate(name, matrix, cts, truth, 0.05, 4 if "mhv" in name else None)


def _row(plate: WetLabPlate) -> list[object]:
    row: list[object] = [plate.name, sorted(plate.truth)]
    for result in (plate.decode(), plate.decode(gt.Assay(0.97, 0.995))):
        missed = [name for name in plate.truth if result.calls[name - 1] == gt.Call.NEGATIVE]
        called = (np.flatnonzero(result.calls == gt.Call.POSITIVE) + 1).tolist()
        row += [called, missed, len(result.retest)]
    return row


def run(_: float) -> None:
    columns = ["called", "missed", "retests"]
    header = ["plate", "truth", *columns, *(f"{name} by sign" for name in columns)]
    print_table(header, map(_row, wet_lab_plates()))
    with (SHARED_DATA / "ct" / "usgs_lod_replicates.csv").open() as file:
        series = [
            (float(row["copies"] or 0), float(row["ct"]) if row["ct"] else None)
            for row in csv.DictReader(file)
        ]
    model = gt.fit_assay(dilution_series=series).assay.ct_model
    at_10 = np.mean([ct for copies, ct in series if copies == 10])
    print(f"\nUSGS: {model}; 10 copies read {at_10:.2f}, so 20 read one cycle less and 5 one more")
