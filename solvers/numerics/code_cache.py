"""Machine code that heyoka compiled, kept on disk between starts. It holds equations, and no results.

heyoka has a disk cache of its own, but that has no checksum, and processes wait on its lock. Here each
entry is one file, named by all that decides the code, and put in place whole. An entry that cannot be read or
written, or whose checksum is wrong, only costs a compilation.
"""

import hashlib
import os
import pickle
import platform
import stat
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

DEFAULT_LIMIT_MB = 256.0
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_PROCESSOR_FIELDS = ("model name", "flags", "Features", "CPU part")
_SOURCES = ("dynamics/integration", "numerics")
"""The folders of `solvers` whose code turns equations into heyoka's."""

Compiled = TypeVar("Compiled")


def compiled(make: Callable[[], Compiled], *recipe: str | float) -> Compiled:
    """`make()`, which gives a `cfunc` of heyoka's or one of its integrators.

    `recipe` is all that decides the code, besides the source in `_SOURCES`.
    """
    path, limit = None, 0.0
    with suppress(Exception):  # Whatever is wrong with the folder or the entry, compiling is the remedy.
        folder, limit = _settings()
        name = hashlib.sha256(repr((toolchain(), recipe)).encode()).hexdigest()
        return _read(path := folder / name)
    content = pickle.dumps(make())
    if path:
        with suppress(OSError):
            _write(path, content, limit)
    return pickle.loads(content)  # The original would keep megabytes of the compiler's state.


def _settings() -> tuple[Path, float]:
    """The folder, and its limit in bytes. It raises if there is to be no cache."""
    limit = float(os.environ.get("OPTIHARVEST_CACHE_LIMIT_MB") or DEFAULT_LIMIT_MB) * 2**20
    if not limit > 0:
        raise ValueError("The cache is switched off.")
    chosen, usual = os.environ.get("OPTIHARVEST_CACHE_DIR"), os.environ.get("XDG_CACHE_HOME")
    folder = Path(chosen or Path(usual or "~/.cache", "optiharvest"), "machine-code").expanduser()
    folder.mkdir(0o700, parents=True, exist_ok=True)
    found = folder.stat()
    if found.st_uid != os.getuid() or found.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        raise PermissionError("Another user could put code there.")
    return folder, limit


@cache
def toolchain() -> str:
    """What decides code, besides its recipe. Machines with different processors may share a home folder."""
    with open("/proc/cpuinfo") as lines:
        processor = sorted({line for line in lines if line.startswith(_PROCESSOR_FIELDS)})
    package = Path(__file__).parents[1]
    files = sorted(file for folder in _SOURCES for file in package.glob(f"{folder}/**/*.py"))
    source = hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()
    versions = [import_module(name).__version__ for name in ("heyoka", "casadi")]
    return repr((source, versions, platform.python_version(), platform.machine(), processor))


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


def _read(path: Path) -> Any:
    entry = path.read_bytes()
    checksum, content = entry[:_CHECKSUM_BYTES], entry[_CHECKSUM_BYTES:]
    if checksum != _checksum(path, content):
        raise ValueError("The entry is damaged.")
    with suppress(OSError):
        _mark_used(path)
    return pickle.loads(content)


def _write(path: Path, content: bytes, limit: float) -> None:
    if (room := limit - len(content) - _CHECKSUM_BYTES) < 0:
        return
    _trim(path.parent, room)
    handle, draft = tempfile.mkstemp(dir=path.parent)
    try:
        with open(handle, "wb") as file:
            file.write(_checksum(path, content) + content)
        os.replace(draft, path)
        _mark_used(path)
    finally:
        Path(draft).unlink(missing_ok=True)


def _mark_used(path: Path) -> None:
    now = time.time_ns()  # The file system's own clock is too coarse to order them.
    os.utime(path, ns=(now, now))


def _trim(folder: Path, room: float) -> None:
    """Keep the entries that were used last, as far as they fit."""
    entries = []
    for entry in os.scandir(folder):
        with suppress(FileNotFoundError):  # Another process trims too.
            entries.append((entry.stat().st_mtime_ns, entry.stat().st_size, entry.path))
    for _, size, path in sorted(entries, reverse=True):
        if (room := room - size) < 0:
            Path(path).unlink(missing_ok=True)
