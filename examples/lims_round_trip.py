"""A batch, from its manifest to final results in FHIR, as a LIMS would run it.

    python examples/lims_round_trip.py OUTPUT_FOLDER

`SimulatedLab` plays the tubes, the robot and the instrument: replace it with your own. Set
POOLWISE_URL, and POOLWISE_API_KEY to a key with the role `lims`.
"""

import csv
import io
import json
import random
import sys
import uuid
from pathlib import Path

from poolwise_client import Client, PoolwiseError


class SimulatedLab:
    """96 people in households of four, of whom three are positive."""

    positives = frozenset({"S-017", "S-018", "S-060"})

    def manifest(self) -> bytes:
        rows = [f"S-{n + 1:03},house-{n // 4 + 1}" for n in range(96)]
        return "\n".join(["Sample ID,Household", *rows]).encode()

    def run_plate(self, worklist: bytes) -> bytes:
        """Pipette as the worklist says, and give the instrument's export."""
        wells: dict[str, str] = {}
        for transfer in csv.DictReader(io.StringIO(worklist.decode())):
            wells.setdefault(transfer["destination_well"], "Undetermined")
            if transfer["sample_id"] in self.positives:
                wells[transfer["destination_well"]] = f"{random.uniform(26, 32):.3f}"
        wells |= {"H11": "24.1", "H12": "Undetermined"}
        rows = [f"{well},N1,{ct}" for well, ct in wells.items()]
        return "\n".join(["Well,Target Name,CT", *rows]).encode()


def run_batch(client: Client, lab: SimulatedLab, name: str, folder: Path) -> None:
    # Keys made from the batch's own name make it safe to run this again after a crash.
    batch = client.create_batch(
        name=name,
        samples=client.parse_sample_file(lab.manifest()).samples,
        prior={"kind": "groups", "group_rate": 0.04, "attack_rate": 0.5},
        plate={"controls": {"positive": ["H11"], "negative": ["H12"]}},
        reading={"ct_cutoff": 38},
        analytes={"COVID-19": {"targets": ["N1"], "loinc_code": "94500-6"}},
        max_rounds=3,
        idempotency_key=name,
    )
    while (batch := client.wait(batch)).status in ("awaiting_readout", "needs_round"):
        if batch.status == "needs_round":
            batch = client.next_round(batch.id, idempotency_key=f"{name}/{len(batch.rounds) + 1}")
        latest = batch.rounds[-1]
        print(f"Round {latest.number}: {len(latest.pools)} tests")
        sheet = client.bench_sheet(latest.design_id, volume_ul=20)
        (folder / f"sheet-{latest.number}.html").write_bytes(sheet)
        export = lab.run_plate(client.worklist(latest.design_id, "csv", volume_ul=20))
        batch = client.submit_round_file(
            batch.id, latest.number, export, idempotency_key=f"{name}/{latest.number}/plate"
        )

    for warning in batch.warnings:
        print(f"Warning: {warning.message}")
    if batch.status == "held":
        sys.exit(f"Nothing is reported, as a plate is held: {client.batch_report_url(batch.id)}")
    for line in client.batch_results(batch.id).items:
        if line.result != "negative":
            print(f"{line.sample_id}: {line.result} for {line.analyte}")
    (folder / "results.fhir.json").write_text(json.dumps(client.batch_fhir(batch.id), indent=1))
    (folder / "results.csv").write_bytes(client.batch_results_csv(batch.id))
    print(f"{batch.tests_used} tests for {batch.n_samples}: {client.batch_report_url(batch.id)}")


def main() -> None:
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with Client() as client:
            run_batch(client, SimulatedLab(), f"batch-{uuid.uuid4().hex[:8]}", folder)
    except PoolwiseError as error:
        sys.exit(f"poolwise: {error}")


if __name__ == "__main__":
    main()
