"""A batch, from its manifest to confirmed FHIR results, as a LIMS would run it.

    python examples/lims_round_trip.py OUTPUT_FOLDER

`SimulatedLab` plays the tubes, the robot and the instrument: replace it with your own. Set
POOLWISE_URL, and POOLWISE_API_KEY to a key with the role `lims`.
"""

import csv
import io
import json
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
                wells[transfer["destination_well"]] = "29.4"
        wells |= {"H11": "24.1", "H12": "Undetermined"}
        rows = [f"{well},N1,{ct}" for well, ct in wells.items()]
        return "\n".join(["Well,Target Name,CT", *rows]).encode()

    def test_alone(self, sample_id: str) -> bool:
        return sample_id in self.positives


def run_batch(client: Client, lab: SimulatedLab, batch: str, folder: Path) -> None:
    # Keys made from the batch's own id make it safe to run this again after a crash.
    design = client.create_design(
        name=batch,
        samples=client.parse_sample_file(lab.manifest()).samples,
        prior={"kind": "groups", "group_rate": 0.04, "attack_rate": 0.5},
        n_pools=30,
        matrix={"method": "balanced", "pools_per_sample": 4, "seed": 1},
        assay={"sensitivity": 0.98, "specificity": 0.995},
        plate={"controls": {"positive": ["H11"], "negative": ["H12"]}},
        idempotency_key=f"{batch}/design",
    )
    print(f"{design.n_samples} samples go into {design.n_pools} pools")
    (folder / "bench-sheet.html").write_bytes(client.bench_sheet(design.id, volume_ul=20))

    export = lab.run_plate(client.worklist(design.id, "csv", volume_ul=20))
    pooled = client.submit_file(
        design.id, ("export.csv", export), ct_cutoff=38, idempotency_key=f"{batch}/plate"
    )

    # A result alone changes the odds of the others, and so may call for another round.
    decode, confirmed = pooled, dict[str, bool]()
    while due := [s for s in decode.calls if s.basis == "pooled" and s.call != "negative"]:
        for sample in due:
            confirmed[sample.id] = lab.test_alone(sample.id)
            alone = "positive" if confirmed[sample.id] else "negative"
            print(f"{sample.id}: {sample.result} in pools, {alone} alone")
        decode = client.decode_again(
            pooled.readout_id, confirmed=confirmed, idempotency_key=f"{batch}/{decode.id}"
        )

    for warning in decode.result.warnings if decode.result else ():
        print(f"Warning: {warning.message}")
    bundle = client.fhir(decode.id, loinc_code="94500-6")
    (folder / "results.fhir.json").write_text(json.dumps(bundle, indent=1))
    (folder / "results.csv").write_bytes(client.results_csv(decode.id))
    print(f"{design.n_pools + len(confirmed)} tests in all: {client.report_url(decode.id)}")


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
