"""Where compiled kernels are kept between runs.

numba's own cache raises where it cannot write, loads from any folder, and notices edits to a
kernel's own file only. Its settings mend none of that, so this one takes its place.
"""

import ast
import contextlib
import hashlib
import logging
import os
import pickle
import stat
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize

PRIVATE, READABLE = 0o700, 0o755
# Windows has no user ids or modes to check, and its temporary folder is already the user's own.
_user_id: Callable[[], int] | None = getattr(os, "geteuid", None)


class KernelCache(caching.NullCache):
    """Loads a kernel from the first folder that has it, and saves it in the first that takes it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        # Read now, so that an upgrade under a running process cannot mislabel its code.
        self._sources = _source_digests(function.__module__)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        for folder, _ in self._folders():
            path = folder / self._file_name(sig, target_context)
            # Unpickling a damaged file can raise anything. Compiling again replaces it.
            with contextlib.suppress(Exception):
                if _trusted(path):
                    parts = pickle.loads(path.read_bytes())
                    return compiler.CompileResult._rebuild(target_context, *parts)  # type: ignore[no-untyped-call]
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:
            return  # It holds addresses that only this process can use.
        try:
            content = serialize.dumps(cres._reduce())  # type: ignore[no-untyped-call]
        except (AttributeError, TypeError):
            return _warn_uncached()  # These names are numba's own, and a later one may differ.
        for folder, mode in self._folders():
            with contextlib.suppress(OSError):
                if _make_trusted(folder, mode):
                    _write_whole(folder / self._file_name(sig, cres.target_context), content)
                    return
        _warn_uncached()

    def _file_name(self, signature: Any, context: Any) -> str:
        processor = context.codegen().magic_tuple()
        key = (self._sources, signature, processor, numba.__version__, sys.implementation.cache_tag)
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:32]
        return f"{self._function.__module__}.{self._function.__qualname__}-{digest}"

    def _folders(self) -> Iterator[tuple[Path, int]]:
        """numba's three places in its order, then a temporary one; and the mode to make each."""
        beside_source = Path(self._function.__code__.co_filename).with_name("__pycache__")
        of_user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        if configured := numba.config.CACHE_DIR:  # type: ignore[attr-defined]
            yield Path(os.path.realpath(configured), "poolwise-kernels"), READABLE
        yield Path(os.path.realpath(beside_source), "poolwise-kernels"), READABLE
        if os.path.isabs(of_user):
            yield Path(os.path.realpath(of_user), "poolwise-kernels"), PRIVATE
        with contextlib.suppress(FileNotFoundError):
            name = f"poolwise-kernels-{_user_id() if _user_id else 0}"
            yield Path(os.path.realpath(tempfile.gettempdir()), name), PRIVATE


def _trusted(path: Path, is_folder: bool = False) -> bool:
    """Whether only this user and root can have written a path. A cached kernel is code."""
    if _user_id is None:
        return True
    folder = path if is_folder else path.parent
    for each in (path, *path.parents):
        status = each.lstat()
        # In a sticky folder such as /tmp, others can add names but cannot replace ours.
        sticky = status.st_mode & stat.S_ISVTX and each in folder.parents
        shared = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH) and not sticky
        if shared or stat.S_ISLNK(status.st_mode) or status.st_uid not in (0, _user_id()):
            return False
    return True


def _make_trusted(folder: Path, mode: int) -> bool:
    # `parents=True` would leave their mode to the umask, which may let the group write.
    for each in (*reversed(folder.parents), folder):
        each.mkdir(mode, exist_ok=True)
    return _trusted(folder, is_folder=True)


def _write_whole(path: Path, content: bytes) -> None:
    partial = path.with_name(uuid.uuid4().hex)
    try:
        partial.touch(0o644)
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@cache
def _warn_uncached() -> None:
    logging.getLogger(__name__).warning(
        "compiled kernels cannot be saved, so every start compiles them again; set"
        " NUMBA_CACHE_DIR to a folder that this account, and no other, can write"
    )


def _source_digests(module_name: str) -> list[str]:
    """Of a module and all that it imports of its package, which numba may compile into it."""
    digests, waiting = {}, [module_name]
    while waiting:
        name = waiting.pop()
        if name not in digests and name in sys.modules:
            digests[name], imported = _read_module(name)
            waiting += imported
    return sorted(digests.values())


@cache
def _read_module(name: str) -> tuple[str, list[str]]:
    """A module's digest, and the names within its package that it imports, modules or not."""
    module, imported = sys.modules[name], []
    source = Path(module.__file__).read_bytes() if module.__file__ else b""
    for node in ast.parse(source).body:
        if isinstance(node, ast.Import):
            imported += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), module.__package__)
            imported += [origin, *(f"{origin}.{alias.name}" for alias in node.names)]
    own = [each for each in imported if each.split(".")[0] == name.split(".")[0]]
    return hashlib.sha256(source).hexdigest(), own
