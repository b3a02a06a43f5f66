"""Running a user's decoder. `worker/src/plugin/counter.rs` asks."""

import inspect
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import as_bits
from ._code import Code
from ._errors import BadInput
from ._noise import Noise


class Decoder(Protocol):
    """What a plugin's class is like. It need not inherit from this.

    It is made as `Class(code, **options)`, from a `Code` and the sweep's `options`. Two attributes
    of the class are optional: `batch_size`, the frames in each call (32 by default), and `version`,
    which you change when its results change for a reason that its source does not show.
    """

    def decode(self, llrs: NDArray[np.float32]) -> ArrayLike:
        """Turns LLRs, ln P(0)/P(1), of shape (frames, Nc) into bits, (frames, message_length).

        If it has a parameter named `noise` too, that is given the point's `Noise`.
        """


class DecoderOfNoise(Protocol):
    def decode(self, llrs: NDArray[np.float32], noise: Noise) -> ArrayLike: ...


class Decoding:
    def __init__(self, decoder: Any, code: Code, noise: Noise, batch_size: int) -> None:
        self._decoder, self._noise, self._batch_size = decoder, noise, batch_size
        self._message_length, self._noise_kind = code.message_length, _noise_kind(decoder)

    def decode(self, body: bytearray) -> bytes:
        llrs = np.frombuffer(body, np.float32).reshape(self._batch_size, -1)
        if self._noise_kind is None:
            result = self._decoder.decode(llrs)
        elif self._noise_kind is inspect.Parameter.POSITIONAL_ONLY:
            result = self._decoder.decode(llrs, self._noise)
        else:
            result = self._decoder.decode(llrs, noise=self._noise)
        if result is None:
            raise BadInput("decode returned None, not the messages")
        bits, shape = as_bits("decode's result", result), (self._batch_size, self._message_length)
        if bits.shape != shape:
            raise BadInput(f"decode returned the shape {bits.shape}, not {shape}")
        return bits.tobytes()


def _noise_kind(decoder: Any) -> object:
    """How `decode` takes the point's noise, or None."""
    try:
        parameters = list(inspect.signature(decoder.decode).parameters.values())
    except (TypeError, ValueError):
        # Compiled code may have no signature.
        return None
    # A default such as `noise=0.1` shows that the name means something else.
    wanted = (inspect.Parameter.empty, None)
    declared = (it for it in parameters[1:] if it.name == "noise")
    return next((it.kind for it in declared if any(it.default is one for one in wanted)), None)
