"""Finding what has been changed in memory, and so will not reach a plugin's processes."""

import hashlib
import json
import os
import reprlib
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from types import FunctionType
from typing import Any

import numpy as np

from . import _host, _source

_IMPORT_TIMEOUT_SECONDS = 300
_MAX_DEPTH = 6
_START = "import sys; sys.path[:] = sys.argv[3:]; from dpolar._settings import main; main()"


def changed_in_memory(place: str, folders: list[str]) -> list[str]:
    """The variables of a plugin's modules and classes that a fresh import gives other values."""
    with TemporaryDirectory() as scratch:
        answer, quiet = Path(scratch, "settings"), subprocess.DEVNULL
        line = [sys.executable, "-c", _START, place, str(answer), *folders]
        try:
            subprocess.run(
                line, stdin=quiet, stdout=quiet, stderr=quiet, timeout=_IMPORT_TIMEOUT_SECONDS
            )
            fresh = json.loads(answer.read_text())
        except (OSError, ValueError, subprocess.TimeoutExpired):
            # Loading it for the sweep will fail too, and say why.
            return []
    changed = []
    for path, module in _modules():
        if path in fresh:
            theirs = fresh[path]
            for name, value in _variables(module):
                # A script's main part adds variables of its own, but none to a class.
                is_known = name in theirs or name.rpartition(".")[0] in theirs
                if is_known and theirs.get(name) != _digest(value):
                    changed.append(f"{name} = {reprlib.repr(value)}")
    return changed


def main() -> None:
    """Imports the plugin as its processes do, and writes down its variables."""
    (module_name, _, class_name), answer = sys.argv[1].rpartition(":"), Path(sys.argv[2])
    del sys.argv[1:]
    _host.is_importing = True
    sources = _source.load(module_name, class_name, {}).sources
    own = {path: module for path, module in _modules() if path in sources}
    found = {path: {k: _digest(v) for k, v in _variables(module)} for path, module in own.items()}
    answer.write_text(json.dumps(found))
    # Its threads must not be waited for.
    os._exit(0)


def _modules() -> Iterator[tuple[str, Any]]:
    # `multiprocessing` gives the main module a second name.
    for module in {id(module): module for module in list(sys.modules.values())}.values():
        path = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(path, str):
            yield os.path.abspath(path), module


def _variables(holder: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Those of a module or a class, and of the classes that it defines."""
    home = holder.__module__ if prefix else holder.__name__
    for name, value in list(vars(holder).items()):
        if not name.startswith("__") or isinstance(value, FunctionType):
            yield prefix + name, value
            if isinstance(value, type) and (value.__module__, value.__qualname__) == (
                home,
                prefix + name,
            ):
                yield from _variables(value, f"{prefix}{name}.")


def _digest(value: Any, depth: int = 0) -> str:
    """Equal in two processes for equal values. Of other objects, only the type counts."""
    parts: object = None
    match value:
        case _ if depth > _MAX_DEPTH:
            pass
        case int() | float() | complex() | str() | bytes() | range() | np.generic():
            parts = value
        case np.ndarray() if not value.dtype.hasobject:
            parts = value.shape, value.dtype, hashlib.sha256(value.tobytes()).digest()
        case list() | tuple():
            parts = [_digest(item, depth + 1) for item in value]
        case set() | frozenset():
            parts = sorted(_digest(item, depth + 1) for item in value)
        case dict():
            parts = sorted(_digest(item, depth + 1) for item in value.items())
        case FunctionType():
            parts = value.__qualname__, _digest(value.__defaults__, depth + 1)
        case type() | np.ufunc():
            parts = value.__name__
    return hashlib.sha256(repr((type(value).__name__, parts)).encode()).hexdigest()
