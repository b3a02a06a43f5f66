"""What a plugin is told of its point."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Noise:
    """One point's noise. A measure that its channel lacks is None."""

    channel: str
    """The sweep's `channel`, such as "awgn"."""
    ebn0_db: float | None = None
    """The energy for each message bit."""
    esn0_db: float | None = None
    """The energy of a symbol."""
    sigma: float | None = None
    """The noise's standard deviation in each real dimension, where a symbol has the energy 1."""
    event_probability: float | None = None
    """The chance of a flip or of an erasure."""


def noise_at(point: dict[str, Any], message_bits_per_symbol: float) -> Noise:
    """`point` has the `channel`, the key of the `axis` and the `value` on it."""
    channel, axis, value = point["channel"], point["axis"], point["value"]
    if axis == "event_probability":
        return Noise(channel, event_probability=value)
    rate_db = 10 * math.log10(message_bits_per_symbol)
    ebn0_db, esn0_db = (value, value + rate_db) if axis == "ebn0_db" else (value - rate_db, value)
    # A sweep rounds decibels to a millionth.
    return Noise(channel, round(ebn0_db, 6), round(esn0_db, 6), (2 * 10 ** (esn0_db / 10)) ** -0.5)
