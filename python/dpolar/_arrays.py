"""Checking the arrays that users give."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import BadInput, warn

# These many values are looked at for signs of a mistake.
_SAMPLED_LLRS = 1024
# From this size on, an LLR stands for a bit that is known.
_CERTAIN = 1e4
# As uint8, -1 becomes 255. Noise spreads the 1s, so the two sizes differ by less.
_WRAP_RATIO = 100


def checked_bits(name: str, values: ArrayLike) -> NDArray[Any]:
    """Refuses anything but zeros and ones, of whatever type."""
    given = as_array(name, values)
    kind = given.dtype.kind
    if kind not in "biuf":
        raise BadInput(f"{name}: expected bits, not {given.dtype}")
    # One pass over integers, in which a negative one is large.
    is_plain = kind == "b" or (
        kind != "f" and given.view(given.dtype.str.replace("i", "u")).max(initial=0) <= 1
    )
    if not is_plain and (others := given[(given != 0) & (given != 1)]).size:
        raise BadInput(f"{name}: a bit is 0 or 1, not {others[0]}")
    return given


def as_bits(name: str, values: ArrayLike) -> NDArray[np.uint8]:
    return checked_bits(name, values).astype(np.uint8, order="C", copy=False)


def as_llrs(name: str, values: ArrayLike) -> NDArray[np.float32]:
    """Warns of what would decode to nonsense in silence."""
    given = as_array(name, values)
    if given.dtype.kind not in "fiu":
        raise BadInput(f"{name}: expected real numbers, not {given.dtype}")
    with np.errstate(over="ignore"):
        llrs: NDArray[np.float32] = np.require(given, np.float32, ["C", "A"])
    least = llrs.min(initial=np.inf)
    if np.isnan(least):
        raise BadInput(f"{name}: NaN at {np.argwhere(np.isnan(llrs))[0].tolist()}")
    if least == 0 and llrs.max() == 1 and ((llrs == 0) | (llrs == 1)).all():
        warn(f"{name}: these look like bits, not LLRs; a 0 needs a positive LLR, a 1 a negative")
    elif given.dtype.kind == "u":
        warn(
            f"{name}: unsigned values ({given.dtype}) cannot be LLRs, which are negative for a 1; "
            "1 - 2 * bits wraps around, so write 1.0 - 2.0 * bits"
        )
    elif name == "llrs" and llrs.size and (cause := _why_no_llrs(llrs.reshape(-1)[:_SAMPLED_LLRS])):
        warn(f"{name}: {cause}")
    return llrs


def _why_no_llrs(sample: NDArray[np.float32]) -> str | None:
    """A receiver's LLRs for a 1 mirror those for a 0. These tests pass for the all-zero word."""
    finite = sample[sample < _CERTAIN]
    if finite.size < 2 or finite.min() <= -finite.max() / 8:
        return None
    if 0 <= finite.min() < finite.max() <= 1:
        return "these look like probabilities; an LLR is ln P(0)/P(1)"
    small, large = np.quantile(np.abs(finite), [0.2, 0.8])
    if 0 < _WRAP_RATIO * small < large:
        return "some are huge and none is as negative, as when 1 - 2 * bits wraps around"
    return None


def as_array(name: str, values: ArrayLike) -> NDArray[Any]:
    try:
        return np.asarray(values)
    except ValueError as error:
        raise BadInput(f"{name}: {error}") from None


def require_width(name: str, array: NDArray[Any], width: int) -> None:
    if array.shape[-1:] != (width,):
        raise BadInput(f"{name}: expected the shape (frames, {width}), not {array.shape}")


def as_rows(array: NDArray[Any]) -> NDArray[Any]:
    return array.reshape(-1, array.shape[-1])
