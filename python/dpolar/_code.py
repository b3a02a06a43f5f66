"""Codes, and their frames as arrays."""

from __future__ import annotations

import json
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import as_array, as_bits, as_llrs, as_rows, require_width
from ._decoded import Decoded, decode_lists
from ._errors import BadInput
from ._keys import AXES, Keys, Path, axis_of, find_curve, keys_that_change, read_sweep
from ._result import Result

_SETS = ("information_set", "high_entropy_set")
_STANDARD_KEYS = ("standard", "k", "sent_length", "rnti")
_LISTS = (*_SETS, "dynamic_frozen")
_DECODER_KEYS = keys_that_change("Decoder")
_WIDTHS = ("llr_bits", "fraction_bits", "sum_bits")
_FRAME_KEYS = keys_that_change("Channel", "Frames")
_KEPT_SIMULATORS = 8


class Code:
    """A double polar code or, without `source_length` and `p`, a plain polar code.

    It takes the keys of a sweep file, each with one value:

        Code(source_length=512, channel_length=1024, k=307, p=0.07, channel_design_ebn0_db=-3)

    The channel code needs a design point, unless its positions are given or are 5G's. As in a
    sweep, `ebn0_db` can stand in for one. Keys of the decoder or of the channel, if any, become the
    defaults of `decode` and `frames`. A code can be pickled, and threads may share it.
    """

    source_length: int | None
    """Ns, or None for a plain code."""
    channel_length: int
    """Nc, the bits of a codeword."""
    sent_length: int
    """The bits that are sent: Nc, unless the code is shortened, punctured or repeated."""
    frame_length: int
    """A frame's bits and LLRs here: Nc or, with 5G's rate matching, the bits that are sent."""
    rate_matching: str
    """Either "shorten" or "5g"."""
    standard: str | None
    """The standard whose code it is."""
    rnti: int
    """What masks the CRC of 5G's downlink."""
    blocks: int
    """The codewords of a frame: 2 for a long message of 5G's uplink, and otherwise 1."""
    message_length: int
    """The bits of a message: Ns, or K for a plain code."""
    k: int
    """K, the bits that the channel code carries besides a CRC. For a standard, the payload."""
    p: float | None
    """P(source bit = 1), or None for a plain code."""
    systematic: bool
    """Whether the codeword itself carries the K bits."""
    crc: str | None
    """The CRC's name or polynomial."""
    precoder: str | None
    """What masks the channel code's inputs: "recursive", or the taps of a convolution in binary."""
    dynamic_frozen: tuple[tuple[int, ...], ...]
    """Rising positions of those inputs whose XOR is 0. The last of each is the frozen one."""
    information_set: NDArray[np.intp]
    """The channel code's positions that are not frozen, rising from 0."""
    frozen_set: NDArray[np.intp]
    """Its other positions."""
    bit_positions: NDArray[np.intp]
    """The information position of each bit, then of each of the CRC's. A standard may mix them."""
    sent_positions: NDArray[np.intp]
    """For each bit that is sent, its position in the frame's codewords."""
    shortened_positions: NDArray[np.intp]
    """The positions there that are always 0, and are not sent."""
    high_entropy_set: NDArray[np.intp] | None
    """The positions of the source's transform that are sent, or None for a plain code."""

    def __init__(self, **keys: Any) -> None:
        keys = {key: value for key, value in keys.items() if value is not None}
        implied = _any_decoder(keys)
        has_point = bool(keys.keys() & AXES)
        any_point = {} if has_point else _any_point(keys.get("channel"))
        sweep = read_sweep({**implied, **any_point, **keys})
        curve = _only_curve(sweep)
        has_one_point = has_point and len(curve[axis_of(curve)]) == 1
        if not (has_one_point or sweep.has_fixed_code(0)):
            key = f"channel_design_{axis_of(curve)}"
            raise BadInput(f"{key}: this key is required, unless the code's positions are given")
        defaults = _defaults(curve, 0 if has_one_point else None)
        defaults |= {key: keys.get(key) for key in defaults.keys() & _DECODER_KEYS}
        self.__setstate__((sweep.code(0, 0).to_json(), defaults))

    @classmethod
    def _from_json(cls, text: str, defaults: Keys) -> Code:
        code = cls.__new__(cls)
        code.__setstate__((text, defaults))
        return code

    def __getstate__(self) -> tuple[str, Keys]:
        return self._native.to_json(), self._defaults

    def __setstate__(self, state: tuple[str, Keys]) -> None:
        self._native: _native.Code = _native.Code(state[0])
        self._defaults: Keys = state[1]
        self._simulators: dict[str, _native.Simulator] = {}
        keys = json.loads(self._native.keys())
        sizes = {key: value for key, value in keys.items() if key not in _LISTS}
        free = _STANDARD_KEYS if keys["standard"] else sizes
        self._sizes: Keys = {key: sizes[key] for key in free}
        frozen = np.delete(np.arange(keys["channel_length"]), keys["information_set"])
        sets = {"frozen_set": frozen} | {name: keys[name] for name in _SETS}
        for name, value in json.loads(self._native.layout()).items():
            vars(self)[name] = _read_only(value) if isinstance(value, list) else value
        vars(self).update(sizes, message_length=keys["source_length"] or keys["k"])
        vars(self).update(dynamic_frozen=tuple(map(tuple, keys["dynamic_frozen"])))
        vars(self).update({name: _read_only(indices) for name, indices in sets.items()})

    def __setattr__(self, name: str, value: object) -> None:
        if name in Code.__annotations__:
            raise AttributeError(f"{name} cannot be changed; make another Code")
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Code) and self._native.to_json() == other._native.to_json()

    def __hash__(self) -> int:
        return hash(self._native.to_json())

    def __repr__(self) -> str:
        shown = {key: value for key, value in self._sizes.items() if value and value != "shorten"}
        keys = (f"{key}={value!r}" for key, value in shown.items())
        return f"<dpolar.Code {', '.join(keys)}>"

    def encode(self, messages: ArrayLike) -> NDArray[np.uint8]:
        """Turns bits of shape (frames, message_length) into codewords, (frames, frame_length).

        With 5G's rate matching they are the bits that are sent, in their order.
        One frame may be given as a single row. Other threads run meanwhile.
        """
        bits = as_bits("messages", messages)
        require_width("messages", bits, self.message_length)
        codewords = np.empty((*bits.shape[:-1], self.frame_length), np.uint8)
        self._transmitter(_any_point(None)).encode(as_rows(bits), as_rows(codewords))
        return codewords

    @overload
    def decode(
        self, llrs: ArrayLike, decoder: str | None = None, *, details: Literal[True], **keys: Any
    ) -> Decoded: ...
    @overload
    def decode(
        self,
        llrs: ArrayLike,
        decoder: str | None = None,
        *,
        details: Literal[False] = False,
        **keys: Any,
    ) -> NDArray[np.uint8]: ...
    def decode(
        self,
        llrs: ArrayLike,
        decoder: str | None = None,
        *,
        list_size: int | None = None,
        beam: float | str | None = None,
        iterations: int | None = None,
        adaptive: bool | None = None,
        prior_llrs: ArrayLike | None = None,
        details: bool = False,
        **others: Any,
    ) -> NDArray[np.uint8] | Decoded:
        """Turns LLRs, ln P(0)/P(1), of the bits that `encode` gives into messages.

        The settings and their defaults are a sweep's, and so is the code that runs. `decoder` is
        `j-scl` by default, or `scl` for a plain code. One frame may be given as a single row, and a
        shortened code's unsent bits may be left out. Other threads run meanwhile.
        With `arithmetic="min-sum"` and `llr_bits`, LLRs are given in nats and quantised here.

        `prior_llrs` has an LLR for each source bit, in place of `p`: (frames, Ns), or (Ns,) for all
        frames. With `details`, the result is a `Decoded`, with each frame's final list.
        """
        values = self._checked_llrs(llrs)
        priors = None if prior_llrs is None else self._checked_priors(prior_llrs, values.shape[:-1])
        if str(decoder).startswith("plugin:"):
            raise BadInput("decoder: decode has the built-in decoders; call a plugin's own")
        given: dict[str, Any] = {"decoder": decoder, "list_size": list_size, "beam": beam}
        others |= {"iterations": iterations, "adaptive": adaptive}
        given = _among(_DECODER_KEYS, given | others)
        # The code's widths were chosen for its own arithmetic, and to fit each other.
        if given["arithmetic"] is not None or given["llr_bits"] is not None:
            given = {key: v for key, v in given.items() if v is not None or key not in _WIDTHS}
        settings = self._with_defaults(given) | _any_point(None)
        simulator = self._simulator(settings)
        messages = np.empty((*values.shape[:-1], self.message_length), np.uint8)
        if details:
            return decode_lists(simulator, as_rows(values), priors, messages)
        simulator.decode(as_rows(values), priors, as_rows(messages))
        return messages

    def recover(self, llrs: ArrayLike) -> NDArray[np.float32]:
        """Undoes the rate matching, for a decoder of your own: (frames, blocks * Nc) LLRs.

        A repeated bit gets the sum of its LLRs, a punctured one 0, and a shortened one certainty.
        """
        values = self._checked_llrs(llrs)
        recovered = np.zeros((*values.shape[:-1], self.blocks * self.channel_length), np.float32)
        recovered[..., self.shortened_positions] = _native.CERTAIN_LLR
        sent = as_rows(values)[:, : len(self.sent_positions)]
        np.add.at(as_rows(recovered).T, self.sent_positions, sent.T)
        return recovered

    def frames(
        self,
        numbers: ArrayLike,
        *,
        ebn0_db: float | None = None,
        esn0_db: float | None = None,
        event_probability: float | None = None,
        channel: str | None = None,
        seed: int | None = None,
        **others: Any,
    ) -> Frames:
        """The frames that workers decode for this code, at one level of noise.

        `numbers` is how many frames to make, from frame 0 on, or else a range or list of frames.
        """
        point = {"ebn0_db": ebn0_db, "esn0_db": esn0_db, "event_probability": event_probability}
        if all(value is None for value in point.values()):
            point = self._with_defaults(point)
        rest = _among(_FRAME_KEYS, {"channel": channel, "seed": seed, **others})
        point |= self._with_defaults({key: rest[key] for key in rest if key not in AXES})
        simulator = self._transmitter(point)
        wanted = _frame_numbers(numbers)
        messages = np.empty((len(wanted), self.message_length), np.uint8)
        codewords = np.empty((len(wanted), self.frame_length), np.uint8)
        llrs = np.empty(codewords.shape, np.float32)
        run_starts = np.flatnonzero(np.diff(wanted, prepend=-2) != 1)
        for start, end in pairwise([*run_starts, len(wanted)]):
            run = slice(start, end)
            simulator.frames(int(wanted[start]), messages[run], codewords[run], llrs[run])
        return Frames(self, wanted, messages, codewords, llrs)

    def _with_defaults(self, given: Keys) -> dict[str, Any]:
        keys = {key: self._defaults.get(key) if v is None else v for key, v in given.items()}
        return {key: value for key, value in keys.items() if value is not None}

    def _transmitter(self, point: Keys) -> _native.Simulator:
        return self._simulator({**_any_decoder(self._sizes), **point})

    def _simulator(self, settings: Keys) -> _native.Simulator:
        """Planning one takes longer than a few frames do, so the latest are kept."""
        name = repr(settings)
        simulator = self._simulators.get(name)
        if simulator is None:
            implied = {"decoder": "scl" if self.p is None else "j-scl"}
            sweep = read_sweep({**self._sizes, **implied, **settings})
            curve = _only_curve(sweep)
            if len(curve[axis_of(curve)]) > 1:
                raise BadInput(f"{axis_of(curve)}: give one value, not a list")
            simulator = sweep.simulator(self._native)
            kept = list(self._simulators.items())[1 - _KEPT_SIMULATORS :]
            self._simulators = dict([*kept, (name, simulator)])
        return simulator

    def _checked_llrs(self, llrs: ArrayLike) -> NDArray[np.float32]:
        values = as_llrs("llrs", llrs)
        if self.sent_length < self.frame_length and values.shape[-1:] == (self.sent_length,):
            unsent = (*values.shape[:-1], self.frame_length - self.sent_length)
            certain = np.full(unsent, _native.CERTAIN_LLR, np.float32)
            values = np.concatenate([values, certain], axis=-1)
        require_width("llrs", values, self.frame_length)
        return values

    def _checked_priors(self, llrs: ArrayLike, frames: tuple[int, ...]) -> NDArray[np.float32]:
        if self.source_length is None:
            raise BadInput("prior_llrs: a plain code has no source; give source_length and p")
        values, row = as_llrs("prior_llrs", llrs), (self.source_length,)
        if values.shape not in (row, (1, *row), (*frames, *row)):
            expected = f"{(*frames, *row)} or {row}" if frames else str(row)
            raise BadInput(f"prior_llrs: expected the shape {expected}, not {values.shape}")
        return as_rows(values)


@dataclass(frozen=True, eq=False)
class Frames:
    """Frames of one point, with a row for each."""

    code: Code
    """What they were encoded with."""
    numbers: NDArray[np.int64]
    """As `dpolar replay` counts them."""
    messages: NDArray[np.uint8]
    """The sent words, (frames, message_length)."""
    codewords: NDArray[np.uint8]
    """As `Code.encode` gives them, (frames, frame_length)."""
    llrs: NDArray[np.float32]
    """What a decoder is given: ln P(0)/P(1) of each of those bits."""


def frames(
    sweep: Path | Keys | Result,
    numbers: ArrayLike,
    *,
    curve: str | int | None = None,
    **point: float,
) -> Frames:
    """The frames that workers decode at one point of a sweep, with that point's code.

        frames("sweep.toml", 1000, curve="J-SCL L=8", ebn0_db=-1.5)

    `sweep` is a file, a dict of its keys, or the result of one sweep. `numbers` is as for
    `Code.frames`. `curve` is a label or a number from 1. It, and the point, may be left out if
    there is only one.
    """
    if isinstance(sweep, Result):
        read, _ = _native.Sweep.parse(sweep._only_sweep()["sweep_file"], [])
    else:
        read = read_sweep(sweep)
    curves = json.loads(read.curves())
    curve_index = find_curve([each["label"] for each in curves], curve)
    point_index = _find_point(curves[curve_index], point)
    code = read.code(curve_index, point_index).to_json()
    return Code._from_json(code, _defaults(curves[curve_index], point_index)).frames(numbers)


def _among(names: tuple[str, ...], given: Keys) -> dict[str, Any]:
    """Each of these keys, with its given value or None. No other key may be given."""
    for key in given.keys() - names:
        raise TypeError(f"unexpected keyword argument {key!r}; expected one of {', '.join(names)}")
    return {name: given.get(name) for name in names}


def _read_only(indices: ArrayLike | None) -> NDArray[np.intp] | None:
    if indices is None:
        return None
    array = np.array(indices, np.intp)
    array.flags.writeable = False
    return array


def _frame_numbers(numbers: ArrayLike) -> NDArray[np.int64]:
    given = as_array("numbers", numbers)
    is_whole = given.dtype.kind in "iu" or given.size == 0
    if given.ndim > 1 or not is_whole or (given.astype(np.int64) < 0).any():
        raise BadInput("numbers: expected a count, or a list of frames' numbers from 0 on")
    return np.arange(int(given), dtype=np.int64) if given.ndim == 0 else given.astype(np.int64)


def _any_point(channel: object) -> dict[str, float]:
    """A sweep must have a point, even where nothing depends on it."""
    has_probability = str(channel).lower() in ("bsc", "bec")
    return {"event_probability": 0.1} if has_probability else {"ebn0_db": 0}


def _any_decoder(code: Keys) -> Keys:
    """One that fits the code with these keys, and takes little memory."""
    if code.get("source_length") is None and code.get("p") is None:
        return {"decoder": "scl", "list_size": 1}
    # Only sep-scl takes a systematic code, and only j-scl a precoder.
    has_precoder = str(code.get("precoder")).lower() != "none"
    return {"decoder": "j-scl" if has_precoder else "sep-scl", "list_size": 1}


def _only_curve(sweep: _native.Sweep) -> Keys:
    curves: list[Keys] = json.loads(sweep.curves())
    varying = [key for key in curves[-1] if curves[0].get(key) != curves[-1][key]]
    if len(curves) > 1:
        key = next((key for key in varying if key != "label"), "each key")
        raise BadInput(f"{key}: give one value, not a list")
    return curves[0]


def _defaults(curve: Keys, point_index: int | None) -> dict[str, Any]:
    """What a curve says of its decoder and of its frames."""
    keys = {key: curve.get(key) for key in (*_DECODER_KEYS, *_FRAME_KEYS)}
    axis = axis_of(curve)
    keys[axis] = None if point_index is None else curve[axis][point_index]
    if curve["decoder"].startswith("plugin:"):
        del keys["decoder"]
    return keys


def _find_point(curve: Keys, point: Keys) -> int:
    axis = axis_of(curve)
    values = curve[axis]
    if not point and len(values) == 1:
        return 0
    if point.keys() == {axis}:
        # A sweep rounds decibels to a millionth.
        tolerance = 0.5e-6 if axis.endswith("_db") else 0
        for index in np.flatnonzero(np.isclose(values, point[axis], rtol=1e-11, atol=tolerance)):
            return int(index)
    raise BadInput(f"{axis}: choose one of {values}")
