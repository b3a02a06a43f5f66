"""What a list decoder found, beyond its winners."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import as_rows


@dataclass(frozen=True, eq=False)
class Decoded:
    """From `Code.decode(llrs, details=True)`, with a row for each frame.

    A frame's list runs from its likeliest word on. It may hold fewer than L words, as the beam
    drops hopeless ones; `beam="off"` keeps them. A decoder with no list has L = 1.
    """

    messages: NDArray[np.uint8]
    """The winners, as without `details`: the likeliest words that pass the CRC, if any does."""
    crc_passed: NDArray[np.bool_]
    """Whether each winner passes the CRC. True for a code that has none."""
    lists: NDArray[np.uint8]
    """The words, (frames, L, message_length). Empty places hold zeros."""
    metrics: NDArray[np.float32]
    """(frames, L): ln of how many times likelier the list's first word is. Infinite if empty."""
    lists_passed: NDArray[np.bool_]
    """Whether each of those words passes the CRC, (frames, L). False if empty."""

    @property
    def list_sizes(self) -> NDArray[np.intp]:
        """The words in each frame's list."""
        sizes: NDArray[np.intp] = np.isfinite(self.metrics).sum(axis=-1)
        return sizes


def decode_lists(
    simulator: _native.Simulator,
    llrs: NDArray[np.float32],
    priors: NDArray[np.float32] | None,
    messages: NDArray[np.uint8],
) -> Decoded:
    """Fills `messages`, whose shape the other arrays follow."""
    *frames, message_length = messages.shape
    places = (*frames, simulator.list_size())
    found = Decoded(
        messages,
        crc_passed=np.empty(frames, np.bool_),
        lists=np.zeros((*places, message_length), np.uint8),
        metrics=np.full(places, np.inf, np.float32),
        lists_passed=np.zeros(places, np.bool_),
    )
    winners = as_rows(messages), found.crc_passed.reshape(-1)
    lists = as_rows(found.lists), as_rows(found.metrics), as_rows(found.lists_passed)
    simulator.decode_lists(llrs, priors, winners, lists)
    return found
