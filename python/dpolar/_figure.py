"""Curves on a matplotlib axis. Importing this imports matplotlib."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from ._errors import BadInput
from ._keys import Keys, axis_of

_HEADINGS = {
    "ebn0_db": "$E_b/N_0$ (dB)",
    "esn0_db": "$E_s/N_0$ (dB)",
    "event_probability": "event probability",
}


def draw(ax: Axes | None, curves: Sequence[tuple[str, Keys]], rate: str, style: Keys) -> Axes:
    """See `Result.plot`."""
    axes = sorted({axis_of(curve["parameters"]) for _, curve in curves})
    if len(axes) > 1:
        raise BadInput(f"curves along {' and '.join(axes)} cannot share an axis; choose some")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots()[1]
    ax.set(yscale="log", ylabel=rate.upper())
    ax.grid(visible=True, which="major", alpha=0.4)
    for label, curve in curves:
        _draw_curve(ax, label, curve, rate, style)
    if curves:
        ax.set_xlabel(_HEADINGS[axes[0]])
        ax.legend()
    return ax


def _draw_curve(ax: Axes, label: str, curve: Keys, rate: str, style: Keys) -> None:
    axis, interval = axis_of(curve["parameters"]), f"{rate}_interval"
    points = [point for point in curve["points"] if point[interval] is not None]
    measured = [point for point in points if point[rate] > 0]
    bounded = [point for point in points if point[rate] == 0 and point[interval][1] > 0]
    doubtful = [p for p in measured if p["state"] != "done" or p["suspect"] or p["warning"]]

    def column(chosen: list[Keys], key: str) -> list[Any]:
        return [point[key] for point in chosen]

    is_estimate = curve["parameters"].get("estimator") == "rare"
    # Matplotlib would read a pair of dollar signs as a formula.
    usual: dict[str, Any] = {"label": label.replace("$", r"\$"), **style}
    shape = "o--" if is_estimate else "o-"
    if style.keys() & {"marker", "linestyle", "ls"}:
        shape = ""
    (line,) = ax.plot(column(measured, axis), column(measured, rate), shape, **usual)
    marks: dict[str, Any] = {"edgecolors": line.get_color(), "facecolors": "white", "zorder": 3}
    if measured:
        lows, highs = zip(*column(measured, interval), strict=True)
        ax.vlines(column(measured, axis), lows, highs, colors=line.get_color(), linewidth=1)
    if doubtful:
        ax.scatter(column(doubtful, axis), column(doubtful, rate), **marks)
    if bounded:
        bounds = [high for _, high in column(bounded, interval)]
        ax.scatter(column(bounded, axis), bounds, marker="v", **marks)
