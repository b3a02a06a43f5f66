"""Running sweeps here or on a cluster, and reading their results."""

import os
import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias

from . import _host, _jobs
from ._answer import Answer
from ._chain import Chain
from ._decoder import Decoder, DecoderOfNoise
from ._errors import BadInput, Error, warn
from ._keys import Keys, Path, as_flags, read_sweep
from ._progress import Progress, follow
from ._result import Result
from ._settings import changed_in_memory

Plugins: TypeAlias = Mapping[str, str | type[Decoder] | type[DecoderOfNoise] | type[Chain]]

_RUN_FLAGS = (
    "listen",
    "http",
    "address_file",
    "advertise",
    "token_file",
    "tls_cert",
    "tls_key",
    "instruction_set",
    "plugin_timeout",
)
_REMOTE_FLAGS = ("coordinator_file", "token_file", "tls_ca")


def run(
    sweep: Path | Keys,
    store: Path | None = None,
    *,
    plugins: Plugins | None = None,
    threads: int | None = None,
    max_time: float | str | None = None,
    progress: Progress = True,
    **options: Any,
) -> Result:
    """Runs or resumes a sweep on this machine, as `dpolar run` does.

    Ctrl-C, or a notebook's stop button, saves the work and then raises KeyboardInterrupt. A point
    that fails gives a `SweepWarning` with the cause, and the other points go on.

    Args:
        sweep: A sweep file, or a dict of its keys, in which `curve` is a list of dicts.
        store: The folder that keeps all progress; `dpolar-store` by default.
        plugins: For each `"plugin:NAME"`, its class or `"MODULE:CLASS"`. MODULE may be a
            file's path. A class is imported afresh, so changes to it in memory are not used.
        threads: All cores by default.
        max_time: Return after this many seconds, or a time such as "2h", with the results so far.
        progress: Whether to show it, or a function to call with the `Result` so far.
        **options: Keys that override the sweep's, such as `frame_errors=1000`, and the command's
            other flags, such as `listen`, `http` or `plugin_timeout`.
    """
    flags = _flags(store=store, threads=threads, max_time=max_time, **_take(options, _RUN_FLAGS))
    read = read_sweep(sweep, options)
    start = partial(_jobs.start, "run", read, flags + _plugin_flags(plugins))
    return _warn_of_failures(follow(start, progress))


def submit(
    sweep: Path | Keys,
    coordinator: str | None = None,
    *,
    store: Path | None = None,
    plugins: Plugins | None = None,
    wait: bool = False,
    progress: Progress = True,
    **options: Any,
) -> Result:
    """Gives a coordinator a sweep, or changes the one of that name, as `dpolar submit` does.

    Args:
        sweep: As for `run`.
        coordinator: Its `host:port` or URL.
        store: Its store, in place of its address.
        plugins: As for `run`. No code is sent: the sweep then waits for workers that offer these
            very versions. Without it, the sweep takes the versions that workers have.
        wait: Follow the sweep to its end. Ctrl-C ends only the wait.
        progress: As for `run`.
        **options: Keys that override the sweep's, and `coordinator_file`, `token_file` or `tls_ca`.
    """
    flags = _flags(coordinator=coordinator, store=store, **_take(options, _REMOTE_FLAGS))
    flags += _plugin_flags(plugins)
    start = partial(_jobs.start, "submit", read_sweep(sweep, options), wait, flags)
    return _warn_of_failures(follow(start, progress))


def status(
    name: str | None = None,
    coordinator: str | None = None,
    *,
    store: Path | None = None,
    wait: bool = False,
    progress: Progress = True,
    coordinator_file: Path | None = None,
    token_file: Path | None = None,
    tls_ca: Path | None = None,
) -> Result:
    """One sweep, or all, as `dpolar status` shows them. The arguments are as for `submit`."""
    files = dict(zip(_REMOTE_FLAGS, (coordinator_file, token_file, tls_ca), strict=True))
    flags = _flags(coordinator=coordinator, store=store, **files)
    return follow(partial(_jobs.start, "status", name, wait, flags), progress)


def load(store: Path = "dpolar-store", name: str | None = None) -> Result:
    """One sweep of a store, or all, whether or not something is running on it."""
    return status(name, store=store)


def dry_run(
    sweep: Path | Keys, store: Path | None = None, *, coordinator: str | None = None, **options: Any
) -> Answer:
    """A sweep's points and their likely cost, as `dpolar run --dry-run` says. Nothing is stored.

    Work that the store or the coordinator has is taken off the cost. `options` are as for `submit`
    or `run`.
    """
    flags = _flags(coordinator=coordinator, store=store, **_take(options, _REMOTE_FLAGS))
    _take(options, (*_RUN_FLAGS, "threads", "max_time", "plugins", "progress"))
    return _ask(partial(_jobs.start, "dry_run", read_sweep(sweep, options), flags))


def replay(
    name: str,
    frame: int | None = None,
    *,
    store: Path | None = None,
    curve: str | int | None = None,
    plugins: Plugins | None = None,
    **options: Any,
) -> Answer:
    """A point's failing frames, or one of them decoded again, as `dpolar replay` says.

    Args:
        name: The sweep.
        frame: The frame to decode again.
        store: As for `run`.
        curve: Its label, or its number from 1. Not needed if there is one.
        plugins: As for `run`.
        **options: The point, such as `ebn0_db=-1`; another decoder's keys, such as
            `list_size=128`; or `coordinator` and the command's other flags.
    """
    flags = _flags(frame=frame, store=store, curve=curve, **dict(as_flags(options)))
    return _ask(partial(_jobs.start, "replay", [*flags, *_plugin_flags(plugins), "--", name]))


def _ask(start: Callable[[bool], _jobs.Job]) -> Answer:
    return Answer(follow(start, progress=False)._json)


def _take(options: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    return {name: options.pop(name) for name in names if name in options}


def _flags(**options: object) -> list[str]:
    def text(value: object) -> object:
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    given = {name: text(value) for name, value in options.items() if value is not None}
    return [f"--{name.replace('_', '-')}={value}" for name, value in given.items()]


def _plugin_flags(plugins: Plugins | None) -> list[str]:
    if _host.is_importing:
        raise Error(
            "a plugin's file is imported by each of its processes, so it must start sweeps only "
            'under `if __name__ == "__main__":`'
        )
    if not isinstance(plugins or {}, Mapping):
        raise BadInput('plugins: expected a dict, such as {"mine": "decoder.py:Mine"}')
    searched = [*sys.path, *filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))]
    folders = [os.path.abspath(folder) for folder in searched if os.pathsep not in str(folder)]
    offers = []
    for name, plugin in (plugins or {}).items():
        place = _place(name, plugin)
        offers.append(f"--plugin={name}={place}")
        if isinstance(plugin, type) and (changed := changed_in_memory(place, folders)):
            warn(
                f"plugins: {name} runs as its files have it, so these values in memory are NOT "
                f"used: {', '.join(changed)}. Give settings as the curve's `options`"
            )
    return [*offers, f"--python={sys.executable}", *(f"--module-folder={f}" for f in folders)]


def _place(name: str, plugin: object) -> str:
    """MODULE:CLASS, as another process can find it."""
    if isinstance(plugin, str):
        module_name, _, class_name = plugin.rpartition(":")
        if module_name != "__main__":
            return plugin
    elif isinstance(plugin, type):
        module_name, class_name = plugin.__module__, plugin.__qualname__
    else:
        raise BadInput(f'plugins: {name} must be a class or "MODULE:CLASS", not {plugin!r}')
    module = sys.modules.get(module_name)
    file = getattr(module, "__file__", None)
    if file is None or not os.path.isfile(file) or "<locals>" in class_name:
        raise BadInput(
            f"plugins: {class_name} runs in other processes, so it must be at the top level of a "
            "file. In a notebook, start its cell with `%%writefile decoder.py`, and give "
            f'"decoder.py:{class_name.rpartition(".")[2]}"'
        )
    # A module of a package must be imported as one, for its relative imports.
    spec = getattr(module, "__spec__", None)
    return f"{spec.name if spec and spec.parent else os.path.abspath(file)}:{class_name}"


def _warn_of_failures(result: Result) -> Result:
    for label, curve in result._curves():
        reasons = [point["reason"] for point in curve["points"] if point["state"] == "failed"]
        if reasons:
            warn(f"{label}: {len(reasons)} of {len(curve['points'])} points failed: {reasons[0]}")
    return result
