import signal
from pathlib import Path

import pytest

from tests.app.harness import Lab

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public lab data, which is not part of the repository."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the public lab data is not beside this checkout")
    return SHARED_DATA


@pytest.fixture(scope="session", autouse=True)
def _tear_down_on_sigterm():
    """Or a run that is told to stop would leave its servers behind."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One `poolwise serve` for the whole run. Make no key on it, and do not count on its lists."""
    with Lab(tmp_path_factory.mktemp("shared")) as lab:
        yield lab.serve()


@pytest.fixture(scope="session")
def api(server):
    return server.client


@pytest.fixture
def lab(tmp_path):
    """An empty database of the test's own. Each process started on it costs some seconds."""
    with Lab(tmp_path / "lab") as own:
        yield own
