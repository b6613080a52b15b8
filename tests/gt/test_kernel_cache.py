"""The cache of compiled kernels, tried on a tiny package whose one kernel compiles at once."""

import errno
import importlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numba
import pytest

import gt
from gt import kernel_cache

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX owners and modes")
needs_root = pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="needs root")
NOBODY = 65534
KERNEL = """
from gt.arrays import kernel
{imports}

@kernel
def answer():
    return {value}
"""
# Python may lie where only root can read, so numba finishes its imports before root is given up.
AS_NOBODY = f"""
import os, numba, gt
numba.njit(lambda: 0)()
os.setgroups([]), os.setgid({NOBODY}), os.setuid({NOBODY})
from tiny.loops import answer
print(answer(), len(answer.stats.cache_hits))
"""


class Installed:
    """A package, and empty places for its cache, in one folder."""

    def __init__(self, root):
        self.root, self.package = root, root / "tiny"
        self.configured, self.home, self.temp = root / "configured", root / "home", root / "temp"
        for folder in (self.package, self.configured, self.home, self.temp):
            folder.mkdir(0o755)
        self.write(__init__="", loops=KERNEL.format(imports="", value=1))

    def write(self, **modules):
        for name, source in modules.items():
            (self.package / f"{name}.py").write_text(source)
            (self.package / f"{name}.py").chmod(0o644)

    def start(self):
        """The kernel, as a new process would import it."""
        self.forget()
        return importlib.import_module("tiny.loops").answer

    def forget(self):
        for name in [name for name in sys.modules if name.split(".")[0] == "tiny"]:
            del sys.modules[name]
        importlib.invalidate_caches()
        kernel_cache._read_module.cache_clear()
        kernel_cache._warn_uncached.cache_clear()

    def loads(self):
        """Whether a new start finds the kernel compiled."""
        answer = self.start()
        assert answer() == 1
        return bool(answer.stats.cache_hits)

    def saved(self):
        return sorted(self.root.rglob("tiny.loops.answer-*"))

    def block(self, *folders):
        """Put files where folders should be, which stops root too."""
        for folder in folders:
            shutil.rmtree(folder, ignore_errors=True)
            folder.touch()


@pytest.fixture
def installed(monkeypatch):
    # Not `tmp_path`, which no other account can enter.
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        tiny = Installed(Path(name).resolve())
        monkeypatch.syspath_prepend(tiny.root)
        monkeypatch.setattr(sys, "dont_write_bytecode", True)
        monkeypatch.setattr(tempfile, "tempdir", str(tiny.temp))
        monkeypatch.setenv("XDG_CACHE_HOME", str(tiny.home))
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(tiny.configured))
        numba.core.config.reload_config()
        yield tiny
        tiny.forget()
        monkeypatch.undo()
        numba.core.config.reload_config()


@pytest.mark.parametrize("n_blocked", range(4))
def test_a_kernel_is_kept_in_the_first_place_that_takes_it(installed, n_blocked):
    places = installed.configured, installed.package / "__pycache__", installed.home, installed.temp
    installed.block(*places[:n_blocked])
    assert [installed.loads(), installed.loads()] == [False, True]
    [saved] = installed.saved()
    assert saved.parents[1] == places[n_blocked]


def test_with_no_place_at_all_a_kernel_runs_and_says_what_to_set(installed, caplog):
    installed.block(
        installed.configured, installed.package / "__pycache__", installed.home, installed.temp
    )
    assert not installed.loads()
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_a_folder_that_is_lost_after_the_import_is_passed_over(installed):
    answer = installed.start()
    installed.block(installed.configured)
    assert answer() == 1 and installed.loads()


def test_a_full_disk_stops_nothing_and_is_left_no_fragment(installed, monkeypatch):
    def full(path, content):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert not installed.loads()
    assert not list(installed.root.rglob("poolwise-kernels*/*"))


def test_a_damaged_file_is_replaced(installed):
    installed.loads()
    [saved] = installed.saved()
    saved.write_bytes(saved.read_bytes()[:100])
    assert [installed.loads(), installed.loads()] == [False, True]


def _linked(path):
    path.symlink_to(path.rename(path.with_name("elsewhere")))


@pytest.mark.parametrize(
    "expose",
    [
        pytest.param(lambda file: file.chmod(0o666), id="open_file"),
        pytest.param(lambda file: file.parent.chmod(0o775), id="group_folder"),
        pytest.param(lambda file: file.parent.chmod(0o1777), id="sticky_folder"),
        pytest.param(lambda file: file.parents[1].chmod(0o777), id="open_parent"),
        pytest.param(lambda file: _linked(file.parent), id="linked_folder"),
        pytest.param(lambda file: os.chown(file.parent, NOBODY, -1), id="owner", marks=needs_root),
    ],
)
def test_nothing_is_loaded_that_another_user_could_have_written(installed, expose):
    installed.loads()
    expose(*installed.saved())
    assert [installed.loads(), installed.loads()] == [False, True]


def test_a_lax_umask_does_not_open_the_cache_to_others(installed):
    installed.configured.rmdir()
    before = os.umask(0)
    try:
        assert [installed.loads(), installed.loads()] == [False, True]
    finally:
        os.umask(before)
    assert [file.parents[1] for file in installed.saved()] == [installed.configured]


@pytest.mark.parametrize(
    ("imports", "value"),
    [
        ("from tiny.constants import VALUE", "VALUE"),
        ("from .relay import VALUE", "VALUE"),
        ("from tiny import constants", "constants.VALUE"),
        ("import tiny.constants", "tiny.constants.VALUE"),
    ],
)
def test_an_edit_to_an_imported_constant_compiles_the_kernel_again(installed, imports, value):
    installed.write(loops=KERNEL.format(imports=imports, value=value))
    installed.write(constants="VALUE = 1", relay="from tiny.constants import VALUE")
    assert [installed.loads(), installed.loads()] == [False, True]
    installed.write(constants="VALUE = 2")
    assert installed.start()() == 2


@pytest.fixture
def loads_as_nobody(installed):
    """Like `Installed.loads`, for an account that can write only in the temporary folder."""
    installed.temp.chmod(0o1777)
    environment = {
        "PYTHONPATH": str(Path(gt.__file__).parents[1]),
        "HOME": "/nonexistent",
        "TMPDIR": str(installed.temp),
        "NUMBA_CACHE_DIR": str(installed.configured),
    }

    def loads():
        command = [sys.executable, "-c", AS_NOBODY]
        said = subprocess.check_output(command, env=environment, cwd=installed.root, text=True)
        return {"1 0\n": False, "1 1\n": True}[said]

    return loads


@needs_root
def test_an_account_with_no_home_gets_a_private_folder(installed, loads_as_nobody):
    assert [loads_as_nobody(), loads_as_nobody()] == [False, True]
    [saved] = installed.saved()
    status = saved.parent.stat()
    assert (saved.parents[1], status.st_uid, status.st_mode) == (installed.temp, NOBODY, 0o40700)


@needs_root
def test_what_root_compiled_is_loaded_from_a_read_only_folder(installed, loads_as_nobody):
    installed.loads()
    assert loads_as_nobody()
