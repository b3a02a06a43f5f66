"""A figure of the command's on a matplotlib axis. Importing this imports matplotlib."""

from typing import Any

from matplotlib import rcParams
from matplotlib.axes import Axes

from ._keys import Keys

_HEADINGS = {
    "ebn0_db": "$E_b/N_0$ (dB)",
    "esn0_db": "$E_s/N_0$ (dB)",
    "event_probability": "Event probability",
}
# The command's shapes, in its order.
_MARKERS = "os^Dv>"
_TRUETYPE = 42
_KEY = "dpolar-key"
# In points.
_MARK_SIZE, _OVERLAY_MARK_SIZE, _RING_SIZE, _ARROW_LENGTH = 5, 7.5, 11, 14
# Just under the lines, which have 2.
_OVERLAY_ZORDER = 1.9


def draw(ax: Axes | None, figure: Keys, style: Keys, *, has_key: bool) -> Axes:
    """`figure` is as `src/figure/outline.rs` writes it."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    # Fonts are chosen when a figure is saved, which is after this has returned.
    rcParams.update({"pdf.fonttype": _TRUETYPE, "ps.fonttype": _TRUETYPE})
    ax.set(yscale="log", ylabel=figure["rate"])
    ax.grid(visible=True, which="major", alpha=0.4)
    beneath = {"markersize": _OVERLAY_MARK_SIZE, "zorder": _OVERLAY_ZORDER}
    for series in figure["series"]:
        _draw_series(ax, series, beneath if series["is_overlay"] else style)
    if figure["series"]:
        ax.set_xlabel(_HEADINGS[figure["axis"]])
        ax.set_xscale("log" if figure["is_x_logarithmic"] else "linear")
        ax.legend()
    if has_key:
        _add_to_key(ax, figure["key"])
    return ax


def _draw_series(ax: Axes, series: Keys, style: Keys) -> None:
    marks = series["marks"]

    def places(chosen: list[Keys]) -> tuple[list[float], list[float]]:
        return [mark["place"] for mark in chosen], [mark["rate"] for mark in chosen]

    # Matplotlib would read a pair of dollar signs as a formula.
    usual: dict[str, Any] = {"label": series["label"].replace("$", r"\$")}
    usual["marker"] = _MARKERS[len(ax.lines) % len(_MARKERS)]
    if "ms" not in style:
        usual["markersize"] = _MARK_SIZE
    if marks and all(mark["is_estimate"] for mark in marks) and "mfc" not in style:
        usual["markerfacecolor"] = "white"
    joined = [mark for mark in marks if not (mark["is_bound"] or mark["is_unfinished"])]
    (line,) = ax.plot(*places(joined), **{**usual, **style})
    colour, size, zorder = line.get_color(), line.get_markersize(), line.get_zorder()

    def scatter(chosen: list[Keys], marker: Any, size: float, fill: Any) -> None:
        if chosen:
            looks: dict[str, Any] = {"edgecolors": colour, "linewidths": 0.8, "marker": marker}
            ax.scatter(*places(chosen), size**2, facecolors=fill, zorder=zorder + 0.01, **looks)

    if bars := [mark for mark in marks if mark["interval"] and not mark["is_bound"]]:
        lows, highs = zip(*(mark["interval"] for mark in bars), strict=True)
        ax.vlines(places(bars)[0], lows, highs, colors=colour, linewidth=1, zorder=zorder - 0.01)
    marker = "o" if line.get_marker() in ("", "None", "none") else line.get_marker()
    scatter([m for m in marks if m not in joined and not m["is_estimate"]], marker, size, colour)
    scatter([mark for mark in marks if mark["is_estimate"]], marker, size, "white")
    scatter([mark for mark in marks if mark["is_unfinished"]], "o", _RING_SIZE, "none")
    for mark in marks:
        at = (mark["place"], mark["rate"])
        if mark["is_bound"]:
            # The head of an annotation's arrow is at its point, so this one is drawn backwards.
            arrow = {"arrowstyle": "<-", "color": colour, "shrinkA": 0, "shrinkB": 0}
            end = (0, -_ARROW_LENGTH)
            ax.annotate("", at, end, textcoords="offset points", arrowprops=arrow, zorder=zorder)
            ax.update_datalim([(mark["place"], mark["rate"] / 3)])
        if mark["is_in_doubt"]:
            ax.annotate("?", at, (size, size / 2), textcoords="offset points")
    ax.autoscale_view()


def _add_to_key(ax: Axes, sentences: list[str]) -> None:
    """An axis that is drawn on several times has one key for all."""
    key = next((text for text in ax.texts if text.get_gid() == _KEY), None)
    if key is None:
        place: dict[str, Any] = {"xycoords": ax.xaxis.label, "textcoords": "offset points"}
        key = ax.annotate("", (0.5, 0), (0, -4), ha="center", va="top", size="small", **place)
        key.set(gid=_KEY, wrap=True)
    new = [sentence for sentence in sentences if sentence not in key.get_text()]
    key.set_text(" ".join([key.get_text(), *new]).strip())
