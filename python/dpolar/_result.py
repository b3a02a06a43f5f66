"""What sweeps have found."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from . import _native
from ._answer import Answer
from ._errors import BadInput, warn
from ._keys import Path, find_curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

Curves: TypeAlias = Sequence[str | int] | str | int | None
Overlays: TypeAlias = Path | Sequence[Path] | Mapping[Any, float]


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
        curves: Curves = None,
        overlays: Overlays = (),
        key: bool = True,
        **style: Any,
    ) -> Axes:
        """Draws a rate on a matplotlib axis, or a new one, with the marks of `dpolar plot`.

        It also makes matplotlib save TrueType fonts in place of Type 3, which publishers refuse.

        Args:
            ax: It is returned.
            rate: Which to draw.
            curves: Some of them, by label or by number from 1.
            overlays: Files of other people's curves, or a dict of each with its shift in dB.
            key: Whether a line at the foot explains the marks.
            **style: It goes to `Axes.plot`, for the result's own curves.
        """
        _optional("matplotlib", "plot")
        from ._figure import draw

        flags = [f"--rate={rate}", *_overlay_flags(overlays)]
        figure = json.loads(_told(_native.figure(self._chosen(curves), flags)))
        return draw(ax, figure, style, has_key=key)

    def gain(
        self,
        *,
        ber: float | None = None,
        fer: float | None = None,
        curves: Curves = None,
        overlays: Overlays = (),
    ) -> Answer:
        """Where each curve crosses a rate, and the gains between them, as `dpolar gain` says.

        Give `ber` or `fer`. `curves` and `overlays` are as for `plot`.
        """
        rates = {"ber": ber, "fer": fer}
        flags = [f"--{name}={value}" for name, value in rates.items() if value is not None]
        return Answer(_told(_native.gain(self._chosen(curves), flags + _overlay_flags(overlays))))

    def _chosen(self, curves: Curves) -> str:
        """As JSON, under labels that tell them apart."""
        chosen = [{**curve, "label": label} for label, curve in self._curves()]
        if curves is not None:
            labels = [curve["label"] for curve in chosen]
            wanted = [curves] if isinstance(curves, str | int | np.integer) else curves
            chosen = [chosen[find_curve(labels, one)] for one in wanted]
        return json.dumps(chosen)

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


def _overlay_flags(overlays: Overlays) -> list[str]:
    paths = [overlays] if isinstance(overlays, str | os.PathLike) else overlays
    shifts = overlays.values() if isinstance(overlays, Mapping) else ()
    files = [f"--overlay={os.fspath(path)}" for path in paths]
    return files + [f"--shift-db={shift}" for shift in shifts]


def _told(outcome: tuple[str, list[str]]) -> str:
    """The text, once its warnings have been given."""
    for warning in outcome[1]:
        warn(warning)
    return outcome[0]


def _optional(library: str, user: str) -> Any:
    try:
        return import_module(library)
    except ImportError as error:
        raise ImportError(f"{user} needs {library}: pip install {library}") from error
