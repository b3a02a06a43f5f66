"""Checking the arrays that users give."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import BadInput, warn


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
    return llrs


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
