"""`poolwise demo`: one simulated plate, through the code that serves real ones."""

import numpy as np
from rich.console import Console
from rich.table import Table

import gt
from app.decodes.schemas import DecodeCreate
from app.decodes.work import decode
from app.designs.cohort import resolve_cohort
from app.designs.schemas import DesignCreate
from app.designs.service import storable_design
from app.readouts.models import ReadoutDocument

N_SAMPLES, N_POOLS, N_POSITIVES = 384, 48, 4


def run_demo(seed: int) -> None:
    console = Console(highlight=False, markup=False)
    body = DesignCreate.model_validate(
        {
            "samples": [
                {"id": f"S-{index + 1:03}", "group": f"household-{index // 4 + 1}"}
                for index in range(N_SAMPLES)
            ],
            "prior": {"kind": "groups", "group_rate": 0.02, "attack_rate": 0.5},
            "n_pools": N_POOLS,
            "matrix": {"seed": 1, "max_pool_size": 48},
        }
    )
    with console.status("Compiling the decoder, which is slow only the first time"):
        design = storable_design(body, resolve_cohort(body))
        gt.warm_up()
    truth = design.prior.sample(np.random.default_rng(seed), N_POSITIVES).tolist()
    y = design.matrix.outcome(truth).tolist()
    result = decode(design, ReadoutDocument(form="y", y=y), DecodeCreate())

    lit = [well for well, call in zip(design.names.addresses, y, strict=True) if call]
    console.print(f"Design: {N_SAMPLES} samples, in households of four, go into {N_POOLS} pools.")
    console.print(f"Simulated positives: {', '.join(design.sample_ids[at] for at in truth)}")
    console.print(f"Positive wells: {' '.join(lit)}")
    console.print(f"Decoded positives: {', '.join(result.defectives)}\n")
    flagged = [sample for sample in result.samples if sample.call != "negative"]
    table = Table("sample", "call", "probability", box=None, pad_edge=False)
    for sample in flagged:
        table.add_row(sample.id, sample.call, f"{sample.probability:.4f}")
    console.print(table)
    console.print(f"\nThe other {N_SAMPLES - len(flagged)} samples are negative.")
    for warning in result.warnings:
        console.print(f"Warning: {warning.message}")
    console.print(
        f"{N_POOLS + len(result.retest)} tests, retests included, instead of {N_SAMPLES}."
        f" Decoded in {result.complexity.elapsed_ms.total:.0f} ms."
    )
    console.print("Next: run `poolwise serve` and open http://127.0.0.1:8000/docs")
