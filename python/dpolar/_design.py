"""Designing a code."""

import json
from functools import partial
from typing import Any

from . import _jobs, _native
from ._code import Code
from ._errors import warn
from ._keys import AXES, Path, as_flags, keys_that_change
from ._progress import follow
from ._sweeps import _REMOTE_FLAGS, _flags, _take


class Design:
    """A designed code, beside the best construction. It prints as `dpolar design` does.

    It can also be made from the text that `dpolar design --json` prints.
    """

    def __init__(self, json_text: str) -> None:
        self._json = json_text

    def __repr__(self) -> str:
        return _native.design_text(self._json).rstrip()

    def to_dict(self) -> dict[str, Any]:
        """The JSON of `dpolar design --json`, with the measurements of both codes."""
        report: dict[str, Any] = json.loads(self._json)
        return report

    @property
    def sweep_file(self) -> str:
        """The winner, as the text of a sweep file that says how it was made."""
        return str(self.to_dict()["sweep_file"])

    @property
    def sweep(self) -> dict[str, Any]:
        """That file's keys, for `run`."""
        (curve,) = json.loads(_native.Sweep.parse(self.sweep_file, [])[0].curves())
        return {key: value for key, value in curve.items() if value is not None}

    @property
    def code(self) -> Code:
        """The winner, which decodes as it was designed to."""
        wanted = set(keys_that_change("Code", "Channel", "Decoder")) - set(AXES)
        return Code(**{key: value for key, value in self.sweep.items() if key in wanted})

    @property
    def unmet(self) -> str | None:
        """Why the winner does not meet the goal, or None if it does."""
        reason: str | None = self.to_dict()["unmet"]
        return reason


def design(
    output: Path | None = None,
    *,
    fer: float | None = None,
    floor: float | None = None,
    store: Path | None = None,
    coordinator: str | None = None,
    threads: int | None = None,
    progress: bool = True,
    **keys: Any,
) -> Design:
    """Finds a good code for a goal, as `dpolar design` does.

    Ctrl-C saves the simulations and then raises KeyboardInterrupt. A goal that cannot be met gives
    a `SweepWarning` with the reason, and the best code that was found.

    Args:
        output: A sweep file to write the winner to.
        fer: Reach this FER with the most noise. Or give a noise level, such as `ebn0_db=3`, for
            the least FER there.
        floor: Only codes whose FER on a noiseless channel is at most this.
        store: The folder that keeps the simulations; `dpolar-store` by default.
        coordinator: Run the simulations on its cluster, and not here.
        threads: All cores by default.
        progress: Whether to show it.
        **keys: The sweep keys of the code's size, its channel and its decoder, with one value each,
            and `instruction_set`, `coordinator_file`, `token_file` or `tls_ca`.
    """
    options = _take(keys, (*_REMOTE_FLAGS, "instruction_set"))
    flags = _flags(output=output, fer=fer, floor=floor, store=store, coordinator=coordinator)
    flags += _flags(threads=threads, **options, **dict(as_flags(keys)))
    start = partial(_jobs.start, "design", [*flags, "--json"])
    found = Design(follow(start, bool(progress))._json)
    if found.unmet:
        warn(found.unmet)
    return found
