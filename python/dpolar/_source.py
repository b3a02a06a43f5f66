"""Importing a plugin's class, and naming its version after the text that was run.

The version covers the class's own package, and every module that it imports from outside
Python's library and `site-packages`.
"""

import ast
import hashlib
import linecache
import os
import re
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module, util
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from ._errors import BadInput

_LIBRARY = tuple(os.path.join(sysconfig.get_path(name), "") for name in ("stdlib", "platstdlib"))
_HASH_DIGITS = 16
_MAX_DECLARED_CHARACTERS = 24
# It maps bytes to text one for one, for JSON.
_ANY_BYTES = "latin-1"


@dataclass(frozen=True)
class Loaded:
    decoder_class: Any
    version: str
    sources: dict[str, str]
    """The text of each of its Python files, by path."""


def load(module_name: str, class_name: str, sources: dict[str, str]) -> Loaded:
    """Imports a class. The text in `sources` is run in place of what those files now hold."""
    files = _Files(module_name.partition(".")[0], sources)
    files.take_over_imports()
    sys.path.insert(0, os.getcwd())
    before = set(sys.modules)
    module = _import(module_name, files)
    decoder_class = _find_class(module, module_name, class_name)

    files.packages.add(decoder_class.__module__.partition(".")[0])
    imported = [sys.modules[name] for name in sorted(set(sys.modules) - before)]
    specs = [getattr(each, "__dict__", {}).get("__spec__") for each in imported]
    paths = files.with_later_imports([spec for spec in specs if isinstance(spec, ModuleSpec)])

    # Paths differ between machines, and the class's own file may be renamed.
    own = module.__file__
    parts = sorted(("" if path == own else Path(path).name, files.digest(path)) for path in paths)
    declared = getattr(decoder_class, "version", None)
    if not isinstance(declared, str | int | float | tuple | None):
        raise BadInput(f"version: expected a string or a number, not {declared!r}")
    digest = hashlib.sha256(repr((class_name, declared, parts)).encode()).hexdigest()[:_HASH_DIGITS]
    label = re.sub(r"[^\w.]+", "_", str(declared), flags=re.ASCII)[:_MAX_DECLARED_CHARACTERS]
    return Loaded(decoder_class, digest if declared is None else f"{label}-{digest}", files.sources)


def _import(name: str, files: "_Files") -> ModuleType:
    if not (name.endswith(".py") or os.sep in name):
        return import_module(name)
    path = Path(name).expanduser().absolute()
    try:
        files.text(str(path))
    except OSError as error:
        raise BadInput(f"cannot read {name}: {error.strerror}") from None
    sys.path.insert(0, str(path.parent))
    # It may be named like a module that is in use, as `signal.py` is.
    name = path.stem.replace(".", "_")
    name += "_plugin" if name in sys.modules or name in sys.stdlib_module_names else ""
    loader = SourceFileLoader(name, str(path))
    spec = util.spec_from_file_location(name, path, loader=loader)
    assert spec is not None
    module = sys.modules[name] = util.module_from_spec(spec)
    loader.exec_module(module)
    return module


def _find_class(module: ModuleType, module_name: str, class_name: str) -> Any:
    found: Any = module
    for name in class_name.split("."):
        found = getattr(found, name, None)
    if not isinstance(found, type):
        raise BadInput(f"{module_name} has no class {class_name}")
    if not callable(getattr(found, "decode", None)):
        raise BadInput(f"the class {class_name} has no method decode")
    return found


class _Files:
    """The plugin's own files. Each is read once, so that what is hashed is what is run."""

    def __init__(self, package: str, sources: dict[str, str]) -> None:
        self.packages = {package}
        self.sources = sources

    def is_own(self, module_name: str, path: str) -> bool:
        is_installed = path.startswith(_LIBRARY) or re.search("/(site|dist)-packages/", path)
        package = module_name.partition(".")[0]
        is_named = package in self.packages or path in self.sources
        return package != "dpolar" and (is_named or not is_installed)

    def text(self, path: str) -> bytes:
        if path not in self.sources:
            self.sources[path] = Path(path).read_bytes().decode(_ANY_BYTES)
        return self.sources[path].encode(_ANY_BYTES)

    def digest(self, path: str) -> str:
        contents = self.text(path) if _is_source(path) else Path(path).read_bytes()
        return hashlib.sha256(contents).hexdigest()

    def take_over_imports(self) -> None:
        """Also passes over cached bytecode, which misses an edit within the same second."""
        usual = SourceFileLoader.get_code

        def get_code(loader: SourceFileLoader, fullname: str) -> CodeType | None:
            path = loader.path
            if not self.is_own(fullname, path):
                return usual(loader, fullname)
            code = compile(self.text(path), path, "exec", dont_inherit=True)
            lines = util.decode_source(self.text(path)).splitlines(keepends=True)
            linecache.cache[path] = (0, None, lines, path)
            return code

        SourceFileLoader.get_code = get_code  # type: ignore[method-assign, assignment]

    def with_later_imports(self, specs: list[ModuleSpec]) -> set[str]:
        """The paths of those modules that are its own, and of those that their functions import."""
        paths: set[str] = set()
        while specs:
            spec = specs.pop()
            path = spec.origin if spec.has_location else None
            if path and path not in paths and self.is_own(spec.name, path) and os.path.isfile(path):
                paths.add(path)
                for name in _imported_names(self.text(path), spec) if _is_source(path) else ():
                    specs.extend(_find_without_importing(name))
        return paths


def _is_source(path: str) -> bool:
    return not path.endswith((".so", ".pyc"))


def _imported_names(text: bytes, importer: ModuleSpec) -> Iterator[str]:
    """All that may be modules. What is broken here will say so when it is run."""
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                with suppress(ImportError):
                    name = "." * node.level + (node.module or "")
                    module = util.resolve_name(name, importer.parent)
                    yield from (f"{module}.{alias.name}" for alias in node.names)


def _find_without_importing(name: str) -> Iterator[ModuleSpec]:
    """The module and the packages around it, as far as they exist."""
    top, *inner = name.split(".")
    spec = None
    with suppress(ImportError, ValueError):
        spec = util.find_spec(top)
    while spec is not None:
        yield spec
        folders = spec.submodule_search_locations
        if not (inner and folders):
            return
        # By its last name alone, or a folder without `__init__.py` would need its parent imported.
        found = PathFinder.find_spec(part := inner.pop(0), list(folders))
        if found is not None:
            found.name = f"{spec.name}.{part}"
        spec = found
