"""Running a user's whole chain, and counting its errors. `worker/src/plugin/chain.rs` asks."""

import pickle
import struct
import time
import zlib
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import checked_bits
from ._errors import BadInput
from ._noise import Noise, noise_at

# As `ChainLengths::MAX` in common/src/tally.rs.
_MAX_LENGTH = 2**23
# One request runs batches for this long, so that asking costs little and cancelling is quick.
_REQUEST_SECONDS = 0.05


class Chain(Protocol):
    """What a chain's class is like. It need not inherit from this.

    It is made as `Class(**options)`, from the sweep's `options`. `batch_size`, 256 by default, and
    `version` are as for a `Decoder`.
    """

    message_length: int
    """The bits of a message."""
    sent_length: int
    """The symbols that carry it. The two lengths turn Eb/N0 into Es/N0."""

    def simulate(
        self, rng: np.random.Generator, frames: int, noise: Noise
    ) -> tuple[ArrayLike, ArrayLike]:
        """The sent and the decoded bits, each (frames, message_length). All chance is `rng`'s."""


class Simulation:
    def __init__(self, chain: Chain, batch_size: int) -> None:
        self._chain, self._batch_size = chain, batch_size
        self._lengths = self._read_lengths()
        self._untouched_state = _global_state()
        self._global_states: dict[int, bytes] = {}

    def count(self, request: dict[str, Any]) -> bytes:
        """The lengths, a checksum of the first batch, and the bit errors of some batches."""
        noise, deadline = self._noise(request), time.monotonic() + _REQUEST_SECONDS
        parts: list[bytes] = []
        for batch in range(request["first_batch"], request["end_batch"]):
            sent, decoded = self._batch(request, batch, noise)
            if not parts:
                checksum = zlib.crc32(_as_bytes(sent) + _as_bytes(decoded))
                parts.append(struct.pack("=3I", *self._lengths, checksum))
            parts.append((sent != decoded).view(np.uint8).sum(axis=1, dtype=np.uint32).tobytes())
            if time.monotonic() > deadline:
                break
        if self._read_lengths() != self._lengths:
            raise BadInput("simulate changed message_length or sent_length; set them in __init__")
        return b"".join(parts)

    def words(self, request: dict[str, Any]) -> bytes:
        """The sent bits of one batch, and then the decoded ones."""
        sent, decoded = self._batch(request, request["first_batch"], self._noise(request))
        return _as_bytes(sent) + _as_bytes(decoded)

    def _read_lengths(self) -> tuple[int, int]:
        def length(name: str) -> int:
            value = getattr(self._chain, name, None)
            if value is None:
                raise BadInput(f"the chain has no {name}; set it in the class or in __init__")
            if not isinstance(value, int | np.integer) or not 1 <= value <= _MAX_LENGTH:
                raise BadInput(f"{name}: {value!r} is not an integer from 1 to {_MAX_LENGTH}")
            return int(value)

        return length("message_length"), length("sent_length")

    def _noise(self, request: dict[str, Any]) -> Noise:
        return noise_at(request["point"], self._lengths[0] / self._lengths[1])

    def _batch(
        self, request: dict[str, Any], batch: int, noise: Noise
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        # The options are left out, so that variants of a chain meet the same noise.
        entropy = struct.pack("<QdQ", request["seed"], request["point"]["value"] + 0.0, batch)
        seeds = np.random.SeedSequence(np.frombuffer(entropy, "<u4").astype(np.uint32))
        bits = np.random.PCG64(seeds)
        state = bits.state
        result: Any = self._chain.simulate(np.random.Generator(bits), self._batch_size, noise)
        if not isinstance(result, tuple | list) or len(result) != 2:
            size = f" of {len(result)}" if isinstance(result, tuple | list) else ""
            raise BadInput(f"simulate returned {type(result).__name__}{size}, not (sent, decoded)")
        sent, decoded = self._checked("sent", result[0]), self._checked("decoded", result[1])
        if bits.state == state and not seeds.n_children_spawned:
            raise BadInput(
                "simulate ignored its rng, so its batches would be all alike, or not repeatable; "
                "draw every random number from rng"
            )
        self._check_global_generator(batch)
        return sent, decoded

    def _check_global_generator(self, batch: int) -> None:
        """Refuses a chain that leaves `np.random` in one new state after two batches."""
        if len(self._global_states) < 2:
            self._global_states[batch] = _global_state()
            first, *others = self._global_states.values()
            if others == [first] and first != self._untouched_state:
                self._global_states.clear()
                raise BadInput(
                    "simulate gives np.random the same seed for each batch, so their noise is "
                    "alike; draw every random number from rng"
                )

    def _checked(self, name: str, values: ArrayLike) -> NDArray[Any]:
        bits = checked_bits(f"simulate's {name} bits", values)
        if bits.shape != (shape := (self._batch_size, self._lengths[0])):
            raise BadInput(f"simulate returned {name} bits of the shape {bits.shape}, not {shape}")
        return bits


def _global_state() -> bytes:
    return pickle.dumps(np.random.get_state())


def _as_bytes(bits: NDArray[Any]) -> bytes:
    return bits.astype(np.uint8, copy=False).tobytes()
