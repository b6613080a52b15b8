"""Runs Opentrons worklists through Opentrons' own simulator, and checks what the robot did.

python -m venv ENV && ENV/bin/pip install opentrons==8.8.2
python -m benchmarks.opentrons ENV [--flex] [WORD ...]    only the cases whose names hold a word

The simulator needs an environment of its own. Its release 10 simulates only the Flex.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

from app.labfiles.labware import capacity_ul, count_wells
from app.labfiles.wells import well_at
from tests.app.harness import ROOT, Api, Lab

PROTOCOL = ROOT / "examples" / "opentrons_protocol.py"
SIXTEEN = [[str(1 + (4 * pool + at) % 32) for at in range(16)] for pool in range(8)]


def balanced(n_samples: int, n_pools: int, splits: int) -> dict[str, Any]:
    matrix = {"method": "balanced", "pools_per_sample": splits, "seed": 1}
    return {"n_samples": n_samples, "n_pools": n_pools, "matrix": matrix}


#: A design's body and the worklist's options.
CASES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "small plate, named": (
        {"n_samples": 32, "plate": {"wells": 384}, "matrix": {"pools": SIXTEEN}},
        {"pool_labware": "corning_384_wellplate_112ul_flat"},
    ),
    "tube racks": (
        balanced(48, 12, 2),
        {"source_labware": "opentrons_24_tuberack_nest_2ml_screwcap", "volume_ul": 50},
    ),
    "full deck": (balanced(200, 24, 1), {"source_wells": 24}),
    "more than a tip": (balanced(4, 4, 1), {"volume_ul": 1500}),
    "least volume": (
        balanced(96, 8, 2) | {"plate": {"wells": 384}},
        {"pool_labware": "appliedbiosystemsmicroamp_384_wellplate_40ul"},
    ),
    "384 samples in 6 pools each": (balanced(384, 48, 6), {}),
}

_DEFINITIONS = """
import json, pathlib, opentrons_shared_data as data
folder = pathlib.Path(data.__file__).parent / "data/labware/definitions/2"
latest = {each.name: json.loads(max(each.glob("*.json")).read_text()) for each in folder.iterdir()}
print(json.dumps({name: [well["totalLiquidVolume"] for well in about["wells"].values()]
                  for name, about in latest.items() if not about["parameters"]["isTiprack"]}))
"""


def simulate(environment: Path, worklist: bytes, flex: bool) -> list[dict[str, Any]]:
    """The commands that the robot would carry out."""
    with tempfile.TemporaryDirectory() as name:
        protocol, csv, out = (Path(name, file) for file in ("pool.py", "list.csv", "out.json"))
        robot = '"robotType": "Flex"' if flex else '"robotType": "OT-2"'
        protocol.write_text(PROTOCOL.read_text().replace('"robotType": "OT-2"', robot))
        csv.write_bytes(worklist)
        command = [environment / "bin/python", "-I", "-m", "opentrons.cli", "analyze", protocol]
        command += ["--json-output", out, "--rtp-files", json.dumps({"worklist": str(csv)})]
        settings = os.environ | {"OT_API_CONFIG_DIR": name}
        run = subprocess.run(command, capture_output=True, text=True, env=settings)
        assert run.returncode == 0, run.stderr[-2000:]
        analysis = json.loads(out.read_text())
    assert analysis["result"] == "ok", [error["detail"] for error in analysis["errors"]]
    return list(analysis["commands"])


def check(api: Api, environment: Path, case: str, flex: bool = False) -> str:
    """Follow each tip and each well through the simulated run, and compare with the design."""
    body, options = CASES[case]
    design = api.design(body | {"prior": {"kind": "independent", "prevalence": 0.002}})
    answer = api.get(
        f"/v1/designs/{design['id']}/worklist", params=options | {"format": "opentrons"}
    )
    assert answer.status_code == 200, answer.text
    stated = {name: float(answer.headers[name]) for name in ("Tips", "Tip-Refills", "Transfer-Ul")}
    slots, holds, tip, counts = {}, {}, [], Counter[str]()
    poured: dict[tuple[str, str], Counter[tuple[str, str]]] = defaultdict(Counter)
    for command in simulate(environment, answer.content, flex):
        kind, params = command["commandType"], command["params"]
        counts[kind] += 1
        place = (params.get("labwareId"), params.get("wellName"))
        if kind == "loadLabware":
            labware, wells = (
                command["result"]["labwareId"],
                command["result"]["definition"]["wells"],
            )
            slots[labware], holds[labware] = len(slots), wells["A1"]["totalLiquidVolume"]
        elif kind == "pickUpTip":
            tip = []
        elif kind == "aspirate":
            assert not tip, "a used tip went back to a sample"
            assert params["volume"] >= 1, "less than any pipette moves"
            tip = [place]
        elif kind == "dispense":
            poured[place][tip[0]] += params["volume"]

    # Racks are loaded in the order of the cohort.
    racks = [
        labware for labware in slots if any(labware == s[0] for p in poured.values() for s in p)
    ]
    size = int(answer.headers["Source-Wells"])
    expected = {
        pool["well"]: {
            (racks[at // size], str(well_at(at % size, size))): stated["Transfer-Ul"]
            for at in (int(id) - 1 for id in pool["samples"])
        }
        for pool in design["pools"]
    }
    assert {well: dict(samples) for (_, well), samples in poured.items()} == expected
    fullest, capacity = max((sum(p.values()), holds[labware]) for (labware, _), p in poured.items())
    assert fullest <= capacity == float(answer.headers["Well-Capacity-Ul"])
    assert (counts["pickUpTip"], counts["waitForResume"]) == (stated["Tips"], stated["Tip-Refills"])
    return (
        f"{case}: {counts['pickUpTip']} tips, {counts['waitForResume']} refills,"
        f" {stated['Transfer-Ul']:g} µL a transfer, {fullest:g} of {capacity:g} µL"
    )


def check_names(environment: Path) -> str:
    """No labware's name may promise more than its definition holds, or other wells."""
    command = [environment / "bin/python", "-I", "-c", _DEFINITIONS]
    wells = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    plates = {name: volumes for name, volumes in wells.items() if len(volumes) > 5 and min(volumes)}
    wrong = [
        name
        for name, volumes in plates.items()
        if not 0.99 * min(volumes) <= (capacity_ul(name) or 0) <= min(volumes)
        or count_wells(name, load_name=True) not in (None, len(volumes))
    ]
    assert plates and not wrong, wrong
    return f"the names of all {len(plates)} plates and racks agree with their definitions"


def main() -> None:
    environment, *words = (argument for argument in sys.argv[1:] if argument != "--flex")
    print(check_names(Path(environment)), flush=True)
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab:
        api = lab.serve(worker=False).client
        for case in CASES:
            if not words or any(word in case for word in words):
                print(check(api, Path(environment), case, "--flex" in sys.argv), flush=True)


if __name__ == "__main__":
    main()
