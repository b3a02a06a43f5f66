"""What sweeps have found."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal

from . import _native
from ._errors import BadInput
from ._keys import find_curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


class Result:
    """The results of one sweep or several, as they stood. It prints as `dpolar status` does.

    It can also be made from the text that `dpolar status --json` prints.
    """

    def __init__(self, json_text: str) -> None:
        self._json = json_text

    def __repr__(self) -> str:
        return _native.report_text(self._json).rstrip()

    @property
    def is_done(self) -> bool:
        """Whether every point has ended, and none has failed."""
        return all(sweep["state"] == "done" for sweep in self.to_dict()["sweeps"])

    def to_dict(self) -> dict[str, Any]:
        """The JSON of `dpolar run --json`: `sweeps` hold `curves`, which hold `points`."""
        report: dict[str, Any] = json.loads(self._json)
        return report

    def to_pandas(self) -> DataFrame:
        """A row for each point, with the columns of `dpolar export`, and why it failed, if so."""
        pandas = _optional("pandas", "to_pandas")
        table = pandas.DataFrame(json.loads(_native.report_rows(self._json)))
        reasons = [point["reason"] for _, curve in self._curves() for point in curve["points"]]
        return table.assign(reason=reasons)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        rate: Literal["ber", "fer"] = "ber",
        curves: Sequence[str | int] | None = None,
        **style: Any,
    ) -> Axes:
        """Draws a rate with its 95 % intervals on a matplotlib axis, or a new one, and returns it.

        `curves` chooses some, by label or by number from 1. `style` goes to `Axes.plot`. Estimates
        are dashed, a point that is unfinished or in doubt is hollow, and one without errors is a
        triangle at its upper bound.
        """
        _optional("matplotlib", "plot")
        from ._figure import draw

        if rate not in ("ber", "fer"):
            raise BadInput(f"rate: expected ber or fer, not {rate!r}")
        chosen = list(self._curves())
        if curves is not None:
            labels = [label for label, _ in chosen]
            wanted = [curves] if isinstance(curves, str | int) else curves
            chosen = [chosen[find_curve(labels, one)] for one in wanted]
        return draw(ax, chosen, rate, style)

    def _curves(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """All curves, named after their sweep too if there are several."""
        sweeps = self.to_dict()["sweeps"]
        for sweep in sweeps:
            prefix = f"{sweep['name']}: " if len(sweeps) > 1 else ""
            yield from ((prefix + curve["label"], curve) for curve in sweep["curves"])

    def _only_sweep(self) -> dict[str, Any]:
        sweeps: list[dict[str, Any]] = self.to_dict()["sweeps"]
        if len(sweeps) != 1:
            raise BadInput(f"the result has {len(sweeps)} sweeps; load one of them by its name")
        return sweeps[0]


def _optional(library: str, user: str) -> Any:
    try:
        return import_module(library)
    except ImportError as error:
        raise ImportError(f"{user} needs {library}: pip install {library}") from error
