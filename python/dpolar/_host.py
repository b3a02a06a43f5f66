"""The process in which a plugin runs. `worker/src/plugin` starts it, and describes the messages."""

import faulthandler
import json
import os
import signal
import socket
import struct
import traceback
from contextlib import suppress
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _source
from ._code import Code, as_bits
from ._errors import BadInput

PROTOCOL_VERSION = 1
_HEAD = struct.Struct("<cQ")
_USUAL_BATCH_SIZE = 32
_MAX_BATCH_SIZE = 16384
# Two sweeps, or two points, may take turns.
_KEPT_DECODERS = 2

is_importing = False


class Decoder(Protocol):
    """What a plugin's class is like. It need not inherit from this.

    It is made as `Class(code, **options)`, from a `Code` and the sweep's `options`. Two attributes
    of the class are optional: `batch_size`, the frames in each call (32 by default), and `version`,
    which you change when its results change for a reason that its source does not show.
    """

    def decode(self, llrs: NDArray[np.float32]) -> ArrayLike:
        """Turns LLRs, ln P(0)/P(1), of shape (frames, Nc) into bits, (frames, message_length)."""


class _Host:
    def __init__(self) -> None:
        self._decoders: dict[bytes, tuple[Code, Decoder]] = {}

    def load(self, body: bytearray) -> bytes:
        global is_importing
        request = json.loads(body)
        if request["protocol"] != PROTOCOL_VERSION:
            raise BadInput(f"the dpolar package is release {_native.VERSION}, unlike the command")
        is_importing = True
        loaded = _source.load(request["module"], request["class"], request["sources"])
        is_importing = False
        self._class, self._refusals = loaded.decoder_class, loaded.refusals
        size = getattr(self._class, "batch_size", _USUAL_BATCH_SIZE)
        if not isinstance(size, int | np.integer) or not 1 <= size <= _MAX_BATCH_SIZE:
            raise BadInput(f"batch_size: {size!r} is not from 1 to {_MAX_BATCH_SIZE}")
        self._batch_size = int(size)
        self._declared = {"version": getattr(self._class, "version", None), "batch_size": size}
        reply = {"version": loaded.version, "batch_frames": int(size), "sources": loaded.sources}
        return json.dumps(reply).encode()

    def construct(self, body: bytearray) -> bytes:
        known = self._decoders.pop(bytes(body), None)
        if known is None:
            self._decoders = dict(list(self._decoders.items())[1 - _KEPT_DECODERS :])
            request = json.loads(body)
            code = Code._from_json(json.dumps(request["code"]), {})
            known = code, self._class(code, **request["options"])
        self._decoders[bytes(body)] = self._current = known
        self._check(known[1])
        return b""

    def decode(self, body: bytearray) -> bytes:
        code, decoder = self._current
        llrs = np.frombuffer(body, np.float32).reshape(self._batch_size, code.frame_length)
        result: Any = decoder.decode(llrs)
        self._check(decoder)
        if result is None:
            raise BadInput("decode returned None, not the messages")
        bits, shape = as_bits("decode's result", result), (self._batch_size, code.message_length)
        if bits.shape != shape:
            raise BadInput(f"decode returned the shape {bits.shape}, not {shape}")
        return bits.tobytes()

    def _check(self, decoder: Decoder) -> None:
        """That it has done nothing which its version should have shown."""
        if self._refusals:
            raise BadInput(str(self._refusals[0]))
        for name, declared in self._declared.items():
            value = getattr(decoder, name, declared)
            if value is not declared and str(value) != str(declared):
                raise BadInput(
                    f"self.{name} is {value!r}, but {name} is read from the class, before any "
                    "decoder is made; set it in the class's body, or give this another name"
                )


def main() -> None:
    """Answers requests until the worker closes the socket."""
    # The plugin may read its standard input, and start programs of its own.
    channel = socket.socket(fileno=os.dup(0))
    channel.setblocking(True)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    # A crash, or the signal that ends a hang, prints the traceback.
    faulthandler.enable()
    faulthandler.register(signal.SIGUSR1, chain=True)

    host = _Host()
    actions = {b"L": host.load, b"C": host.construct, b"D": host.decode}
    with channel, suppress(EOFError, ConnectionError):
        while True:
            tag, length = _HEAD.unpack(_receive(channel, _HEAD.size))
            body = _receive(channel, length)
            try:
                tag, reply = b"+", actions[tag](body)
            except BaseException as error:
                tag, reply = b"-", _explain(error).encode(errors="backslashreplace")
            channel.sendall(_HEAD.pack(tag, len(reply)) + reply)


def _receive(channel: socket.socket, length: int) -> bytearray:
    body = bytearray(length)
    rest = memoryview(body)
    while rest:
        count = channel.recv_into(rest, len(rest), socket.MSG_WAITALL)
        if count == 0:
            raise EOFError
        rest = rest[count:]
    return body


def _explain(error: BaseException) -> str:
    """The traceback, from the plugin's own code on."""
    own, trace = (os.path.dirname(__file__) + os.sep, "<frozen importlib"), error.__traceback__
    while trace is not None and (
        trace.tb_frame.f_code.co_filename.startswith(own)
        or trace.tb_frame.f_globals.get("__name__") == "importlib"
    ):
        trace = trace.tb_next
    if trace is None and isinstance(error, BadInput):
        return str(error)
    return "".join(traceback.format_exception(type(error), error, trace))
