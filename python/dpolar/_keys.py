"""From Python's values to a sweep file's text, which the command's own reader then checks."""

import os
import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from . import _native
from ._errors import BadInput, warn

Keys: TypeAlias = Mapping[str, Any]
Path: TypeAlias = str | os.PathLike[str]

_TABLE = _native.keys()
_KINDS = {name: kind for name, kind, _ in _TABLE}
AXES = tuple(name for name, kind in _KINDS.items() if kind == "Axis")


def keys_that_change(*effects: str) -> tuple[str, ...]:
    """The keys with any of these effects, as the command's table of keys names them."""
    return tuple(name for name, _, effect in _TABLE if effect in effects)


def as_flags(keys: Keys) -> list[tuple[str, str]]:
    """Each key that is given, with the text of its flag."""
    return [(key, _flag(key, value)) for key, value in _given(keys).items()]


def read_sweep(sweep: Path | Keys, overrides: Keys | None = None) -> _native.Sweep:
    """Reads a file or a dict of its keys. `overrides` act as the command line's flags do."""
    flags = as_flags(overrides or {})
    if isinstance(sweep, Mapping):
        read, doubts = _parse(sweep, flags)
    elif isinstance(sweep, str | os.PathLike):
        read, doubts = _native.Sweep.load(sweep, flags)
    else:
        raise BadInput(f"a sweep is a file's path or a dict of its keys, not {sweep!r}")
    for doubt in doubts:
        warn(doubt)
    return read


def axis_of(curve: Keys) -> str:
    """The key that places a curve's points."""
    return next(axis for axis in AXES if axis in curve)


def find_curve(labels: list[str], wanted: str | int | None) -> int:
    """The index of the curve with this label, or this number from 1, or else of the only one."""
    if isinstance(wanted, str) and wanted in labels:
        return labels.index(wanted)
    if isinstance(wanted, int | np.integer) and 1 <= wanted <= len(labels):
        return int(wanted) - 1
    if wanted is None and len(labels) == 1:
        return 0
    choices = ", ".join(f"{number} ({label})" for number, label in enumerate(labels, 1))
    raise BadInput(f"curve: choose one of {choices}")


def _given(keys: Keys) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value is not None}


def _parse(keys: Keys, flags: list[tuple[str, str]]) -> tuple[_native.Sweep, list[str]]:
    top = _given(keys)
    curves = top.pop("curve", [])
    if not isinstance(curves, list | tuple) or not all(isinstance(c, Mapping) for c in curves):
        raise BadInput("curve: expected a list of dicts, one for each curve")
    lines = [("", _entry(key, value)) for key, value in top.items()]
    for number, curve in enumerate(curves, 1):
        entries = ["[[curve]]", *(_entry(key, value) for key, value in _given(curve).items())]
        lines += [(f"curve {number}: ", entry) for entry in entries]

    def placed(message: str) -> str:
        """The user never saw these lines, so their numbers would not help."""
        place = r"^sweep(?:, line (\d+))?: "
        return re.sub(place, lambda found: lines[int(found[1]) - 1][0] if found[1] else "", message)

    try:
        sweep, doubts = _native.Sweep.parse("\n".join(line for _, line in lines), flags)
    except BadInput as error:
        raise BadInput(placed(str(error))) from None
    return sweep, [placed(doubt) for doubt in doubts]


def _entry(key: str, value: Any) -> str:
    return f"{_native.to_toml(str(key))} = {_native.to_toml(_plain(key, value))}"


def _flag(key: str, value: Any) -> str:
    value = _plain(key, value)
    if isinstance(value, list) and _KINDS.get(key) == "Indices":
        return " ".join(map(str, value))
    if isinstance(value, list) and _KINDS.get(key) != "Table":
        return f"[{', '.join(_flag(key, item) for item in value)}]"
    return value if isinstance(value, str) else _native.to_toml(value)


def _plain(key: str, value: Any) -> Any:
    """The same value, made of numbers, strings, lists and dicts."""
    match value:
        case bool() | np.bool_():
            return int(value) if _KINDS.get(key) == "Indices" else bool(value)
        # `0x11021` has lost its base by now. The numbers up to 32 are names.
        case int() | np.integer() if _KINDS.get(key) == "Polynomial" and value > 32:
            return hex(value)
        case int() | np.integer():
            return int(value)
        case float() | np.floating():
            # By way of its digits, so that 0.07 in single precision is 0.07.
            return float(str(value))
        case str():
            return value
        case os.PathLike():
            return _plain(key, os.fspath(value))
        case bytes() | bytearray() | memoryview():
            raise BadInput(f"{key}: {value!r} is bytes; give a string, or a list of numbers")
        case Mapping():
            for name in value:
                if not isinstance(name, str):
                    raise BadInput(f"{key}: a dict's keys must be strings, not {name!r}")
            return {name: _plain(key, item) for name, item in value.items()}
        case np.ndarray() if value.ndim == 0:
            return _plain(key, value[()])
        case set() | frozenset():
            return sorted(_plain(key, item) for item in value)
        # A table would give only the names of its columns.
        case Iterable() if not hasattr(value, "columns"):
            return [_plain(key, item) for item in value]
    raise BadInput(f"{key}: {value!r} is not a number, a string, a list or a dict")
