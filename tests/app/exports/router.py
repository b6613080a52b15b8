"""A real FHIR router. POOLWISE_TEST_FHIR_ROUTER names the folder where npm installed it."""

import json
import os
import subprocess
from pathlib import Path

import pytest


def routed(requests):
    """The answers of one router with an empty store: to a Bundle, or to a search."""
    folder = os.environ.get("POOLWISE_TEST_FHIR_ROUTER") or pytest.skip("there is no FHIR router")
    script = Path(__file__).with_name("router.cjs")
    run = subprocess.run(
        ["node", script], input=json.dumps(requests), cwd=folder, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr[-2000:]
    return dict(zip(requests, json.loads(run.stdout), strict=True))
