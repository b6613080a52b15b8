"""`make run`, with stand-ins for pip and the service that note how they were called."""

import shutil
import subprocess

import pytest

from tests.app.harness import ROOT


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
@pytest.mark.parametrize(
    ("failing", "steps"),
    [
        ("nothing", ["pinned", "serve"]),
        ("--constraint", ["pinned", "unpinned", "serve"]),
        ("install", ["pinned", "unpinned"]),
    ],
)
def test_make_run_drops_the_pins_only_where_they_do_not_install(tmp_path, failing, steps):
    (tmp_path / "bin").mkdir()
    log = tmp_path / "log"
    script = f"""#!/bin/sh
case "$*" in
    *--only-binary*--constraint*) echo pinned ;;
    *install*) echo unpinned ;;
    serve) echo serve ;;
esac >> '{log}'
case " $* " in *" {failing} "*) exit 1 ;; esac
"""
    for name in ("pip", "python", "poolwise"):
        (tmp_path / "bin" / name).write_text(script)
        (tmp_path / "bin" / name).chmod(0o755)
    run = subprocess.run(
        ["make", "run", f"VENV={tmp_path}", "ARGS="], cwd=ROOT, capture_output=True
    )
    assert log.read_text().split() == steps
    assert (run.returncode == 0) == ("serve" in steps)
