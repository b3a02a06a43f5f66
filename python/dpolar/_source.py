"""Importing a plugin's class, and naming its version after the text that was run.

The version covers the class's own package, and every module that it imports from outside
Python's library and `site-packages`. Such a module that turns up only later is refused.
"""

import ast
import hashlib
import linecache
import os
import re
import sys
import sysconfig
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module, util
from importlib.machinery import (
    ExtensionFileLoader,
    ModuleSpec,
    PathFinder,
    SourceFileLoader,
    SourcelessFileLoader,
)
from pathlib import Path
from types import CodeType, FrameType, ModuleType
from typing import Any
from zipimport import ZipImportError, zipimporter

from ._errors import BadInput

_LIBRARY = tuple(os.path.join(sysconfig.get_path(name), "") for name in ("stdlib", "platstdlib"))
_HASH_DIGITS = 16
_MAX_DECLARED_CHARACTERS = 24
# It maps bytes to text one for one, for JSON.
_ANY_BYTES = "latin-1"


@dataclass(frozen=True)
class Loaded:
    plugin_class: Any
    version: str
    sources: dict[str, str]
    """The text of each of its Python files, by path."""
    refusals: list[BadInput]
    """It grows if modules that the version does not cover are imported, even in a `try`."""


def load(module_name: str, class_name: str, sources: dict[str, str]) -> Loaded:
    """Imports a class. The text in `sources` is run in place of what those files now hold."""
    files = _Files(module_name.partition(".")[0], sources)
    files.take_over_imports()
    sys.path.insert(0, os.getcwd())
    before = set(sys.modules)
    module = _import(module_name, files)
    plugin_class = _find_class(module, module_name, class_name)

    files.packages.add(plugin_class.__module__.partition(".")[0])
    imported = [sys.modules[name] for name in sorted(set(sys.modules) - before)]
    specs = [getattr(each, "__dict__", {}).get("__spec__") for each in imported]
    modules = files.cover([spec for spec in specs if isinstance(spec, ModuleSpec)])

    # Paths differ between machines, and the class's own file may be renamed.
    own = os.path.abspath(module.__file__ or "")
    named = dict.fromkeys(("" if path == own else name, path) for name, path in modules)
    # Files that were loaded under one name stay in their order.
    parts = sorted(((name, files.digest(path)) for name, path in named), key=lambda part: part[0])
    declared = getattr(plugin_class, "version", None)
    if not isinstance(declared, str | int | float | tuple | None):
        raise BadInput(f"version: expected a string or a number, not {declared!r}")
    digest = hashlib.sha256(repr((class_name, declared, parts)).encode()).hexdigest()[:_HASH_DIGITS]
    label = re.sub(r"[^\w.]+", "_", str(declared), flags=re.ASCII)[:_MAX_DECLARED_CHARACTERS]
    version = digest if declared is None else f"{label}-{digest}"
    return Loaded(plugin_class, version, files.sources, files.refusals)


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
    if not any(callable(getattr(found, name, None)) for name in ("decode", "simulate")):
        raise BadInput(f"the class {class_name} has no method decode, or simulate")
    return found


class _Files:
    """The plugin's own files. Each is read once, so that what is hashed is what is run."""

    def __init__(self, package: str, sources: dict[str, str]) -> None:
        self.packages = {package}
        self.sources = sources
        self.refusals: list[BadInput] = []
        self._run: list[ModuleSpec] = []
        self._covered: set[str] | None = None

    def is_own(self, module_name: str, path: str) -> bool:
        package = module_name.partition(".")[0]
        is_named = package in self.packages or os.path.abspath(path) in self.sources
        return package != "dpolar" and (is_named or not _is_installed(path))

    def text(self, path: str) -> bytes:
        key = os.path.abspath(path)
        if key not in self.sources:
            self.sources[key] = _read(path).decode(_ANY_BYTES)
        return self.sources[key].encode(_ANY_BYTES)

    def digest(self, path: str) -> str:
        return hashlib.sha256(self.text(path) if _is_source(path) else _read(path)).hexdigest()

    def take_over_imports(self) -> None:
        """Also passes over cached bytecode, which misses an edit within the same second."""

        def watched(usual: Callable[[Any, str], CodeType | None]) -> Any:
            def get_code(loader: Any, name: str) -> CodeType | None:
                path = loader.get_filename(name)
                spec = util.spec_from_file_location(name, path, loader=loader)
                if not (spec and self._admit(spec) and _is_source(path)):
                    return usual(loader, name)
                code: CodeType = compile(self.text(path), path, "exec", dont_inherit=True)
                lines = util.decode_source(self.text(path)).splitlines(keepends=True)
                linecache.cache[path] = (0, None, lines, path)
                return code

            return get_code

        def create_module(loader: ExtensionFileLoader, spec: ModuleSpec) -> ModuleType:
            self._admit(spec)
            return create_as_usual(loader, spec)

        kinds: list[Any] = [SourceFileLoader, SourcelessFileLoader, zipimporter]
        for kind in kinds:
            kind.get_code = watched(kind.get_code)
        create_as_usual = ExtensionFileLoader.create_module
        ExtensionFileLoader.create_module = create_module  # type: ignore[method-assign, assignment]
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)

    def _admit(self, spec: ModuleSpec) -> bool:
        """Whether a module that is about to run is its own. It must then be in the version."""
        if not (spec.origin and self.is_own(spec.name, spec.origin)):
            return False
        if self._covered is None:
            self._run.append(spec)
        elif os.path.abspath(spec.origin) not in self._covered:
            if _is_a_library_loading_a_file():
                return False
            self.refusals.append(
                BadInput(
                    f"the plugin's version does not cover {spec.origin}, so an edit there would "
                    f"return old counts; import {spec.name} at the top of the plugin's file"
                )
            )
            raise self.refusals[-1]
        return True

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Finds a file that has been read, and has since been moved or deleted."""
        folders = [each for each in (sys.path if path is None else path) if isinstance(each, str)]
        last = name.rpartition(".")[2]
        stems = [os.path.abspath(os.path.join(folder, last)) for folder in folders]
        for index, stem in enumerate(stems):
            for file in (os.path.join(stem, "__init__.py"), f"{stem}.py"):
                if file in self.sources:
                    earlier = PathFinder.find_spec(last, folders[:index])
                    if _exists(file) or (earlier and earlier.origin):
                        return None
                    loader = SourceFileLoader(name, file)
                    return util.spec_from_file_location(name, file, loader=loader)
        # A folder without `__init__.py`.
        held = [stem for stem in stems if any(f.startswith(stem + os.sep) for f in self.sources)]
        if not held or PathFinder.find_spec(last, folders):
            return None
        spec = ModuleSpec(name, None)
        spec.submodule_search_locations = held
        return spec

    def cover(self, imported: list[ModuleSpec]) -> list[tuple[str, str]]:
        """The names and paths of its own modules, with those that their functions import."""
        specs, modules, paths = [*self._run, *imported], [], set()
        # The list grows meanwhile.
        for spec in specs:
            path = os.path.abspath(spec.origin) if spec.has_location and spec.origin else None
            if path and self.is_own(spec.name, path) and (path in self.sources or _exists(path)):
                modules.append((spec.name, path))
                if path not in paths and _is_source(path):
                    for name in _imported_names(self.text(path), spec):
                        specs.extend(self._find_without_importing(name))
                paths.add(path)
        self._covered = paths
        return modules

    def _find_without_importing(self, name: str) -> Iterator[ModuleSpec]:
        """The module and the packages around it, as far as they exist."""
        top, *inner = name.split(".")
        spec = None
        with suppress(ImportError, ValueError):
            spec = util.find_spec(top)
        while spec is not None:
            yield spec
            if not (inner and spec.submodule_search_locations):
                return
            # By its last name alone, or a folder without `__init__.py` would need its parent.
            part, folders = inner.pop(0), list(spec.submodule_search_locations)
            found = self.find_spec(part, folders) or PathFinder.find_spec(part, folders)
            if found is not None:
                found.name = f"{spec.name}.{part}"
            spec = found


def _read(path: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except NotADirectoryError:
        with suppress(ZipImportError):
            return zipimporter(os.path.dirname(path)).get_data(path)
        raise


def _exists(path: str) -> bool:
    with suppress(OSError):
        _read(path)
        return True
    return False


def _is_installed(path: str) -> bool:
    return path.startswith(_LIBRARY) or bool(re.search("/(site|dist)-packages/", path))


def _is_a_library_loading_a_file() -> bool:
    """By its path, as a just-in-time compiler does with what it has made."""
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_code.co_filename.startswith((__file__, "<frozen ")):
        if frame.f_code.co_name == "_find_and_load":
            return False
        frame = frame.f_back
    path = frame.f_code.co_filename if frame else ""
    return _is_installed(path) and "-packages" in path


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
