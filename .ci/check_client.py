"""Checks that the client beside this Python is small, stands alone, and decodes at POOLWISE_URL."""

import csv
import importlib.metadata
import importlib.resources
import importlib.util
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from poolwise_client import Client

sizes = {
    package.name: sum(file.locate().stat().st_size for file in package.files) / 1e6
    for package in importlib.metadata.distributions()
}
own = sum(size for name, size in sizes.items() if name not in ("pip", "setuptools"))
print(f"The client takes {own:.1f} MB, and {sum(sizes.values()):.1f} MB with the venv's own tools")
assert own < 40, sizes
for name in ("app", "gt", "migrations", "fastapi", "numpy", "sqlalchemy"):
    assert importlib.util.find_spec(name) is None, name
assert importlib.resources.files("poolwise_client").joinpath("py.typed").is_file()
assert "Tag: py3-none-any" in importlib.metadata.distribution("poolwise-client").read_text("WHEEL")

with Client() as client:
    design = client.create_design(n_samples=96, prior={"kind": "independent", "prevalence": 0.01})
rows = [f"{p.well},N1,{30 if '7' in p.samples else 'Undetermined'}\n" for p in design.pools]


def positives(table: str) -> list[str]:
    calls = csv.DictReader(table.splitlines())
    return [row["sample_id"] for row in calls if row["call"] == "positive"]


with tempfile.TemporaryDirectory() as folder:
    project = Path(folder)
    (project / "app").mkdir()
    (project / "app" / "__init__.py").write_text("raise SystemExit('the project has its own app')")
    export = project / f"monday {design.id}.csv"
    export.write_text("Well,Target Name,CT\n" + "".join(rows))

    def run(*command: str | Path) -> str:
        environment = os.environ | {"PYTHONPATH": folder}
        return subprocess.check_output(command, cwd=project, env=environment, text=True)

    script = Path(sys.executable).with_name("poolwise-client")
    assert positives(run(script, "submit", design.id, export, "--format", "csv")) == ["7"]
    run(sys.executable, "-m", "poolwise_client", "watch", ".", "--once", "--settle", "1")
    assert positives((project / "results" / f"{export.name}.csv").read_text()) == ["7"]

    with Client() as client:
        batch = client.create_batch(n_samples=96, prior=design.prior, name=f"After {design.id}")
    clear = [f"{pool.well},N1,Undetermined\n" for pool in batch.rounds[0].pools]
    (project / "clear.csv").write_text("Well,Target Name,CT\n" + "".join(clear))
    assert "96 samples: 96 negative." in run(script, "submit", batch.name, "clear.csv")
