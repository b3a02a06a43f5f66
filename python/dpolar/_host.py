"""The process in which a plugin runs. `worker/src/plugin` starts it, and describes the messages."""

import faulthandler
import inspect
import json
import os
import signal
import socket
import struct
import traceback
from contextlib import suppress
from typing import Any

import numpy as np

from . import _native, _source
from ._chain import Simulation
from ._code import Code
from ._decoder import Decoding
from ._errors import BadInput
from ._noise import noise_at

PROTOCOL_VERSION = 2
_HEAD = struct.Struct("<cQ")
_USUAL_DECODER_BATCH_SIZE = 32
# A chain pays NumPy's cost of a call at each of its stages, and for seeding its generator.
_USUAL_CHAIN_BATCH_SIZE = 256
_MAX_BATCH_SIZE = 16384
# Two sweeps, or two points, may take turns.
_KEPT_OBJECTS = 2

is_importing = False


class _Host:
    def __init__(self) -> None:
        self._objects: dict[str, tuple[Code | None, Any]] = {}

    def load(self, body: bytearray) -> bytes:
        global is_importing
        request = json.loads(body)
        if request["protocol"] != PROTOCOL_VERSION:
            raise BadInput(f"the dpolar package is release {_native.VERSION}, unlike the command")
        is_importing = True
        loaded = _source.load(request["module"], request["class"], request["sources"])
        is_importing = False
        self._class, self._refusals = loaded.plugin_class, loaded.refusals
        usual = _USUAL_CHAIN_BATCH_SIZE if _is_chain(self._class) else _USUAL_DECODER_BATCH_SIZE
        size = getattr(self._class, "batch_size", usual)
        if not isinstance(size, int | np.integer) or not 1 <= size <= _MAX_BATCH_SIZE:
            raise BadInput(f"batch_size: {size!r} is not from 1 to {_MAX_BATCH_SIZE}")
        self._batch_size = int(size)
        self._declared = {"version": getattr(self._class, "version", None), "batch_size": size}
        reply = {"version": loaded.version, "batch_frames": int(size), "sources": loaded.sources}
        return json.dumps(reply).encode()

    def construct(self, body: bytearray) -> bytes:
        request = json.loads(body)
        method, key = ("decode", "decoder") if "code" in request else ("simulate", "chain")
        if not callable(getattr(self._class, method, None)):
            name = self._class.__name__
            raise BadInput(f"the class {name} has no method {method}, which a {key} needs")
        code, self._object = self._made(request.get("code"), request["options"])
        self._check()
        if code is None:
            self._simulation = Simulation(self._object, self._batch_size)
        else:
            noise = noise_at(request["point"], request["message_bits_per_symbol"])
            self._decoding = Decoding(self._object, code, noise, self._batch_size)
        return b""

    def decode(self, body: bytearray) -> bytes:
        return self._checked(self._decoding.decode(body))

    def simulate(self, body: bytearray) -> bytes:
        return self._checked(self._simulation.count(json.loads(body)))

    def words(self, body: bytearray) -> bytes:
        return self._checked(self._simulation.words(json.loads(body)))

    def _made(self, described_code: object, options: dict[str, Any]) -> tuple[Code | None, Any]:
        """An object of the class, which points share if they differ only in their noise."""
        name = json.dumps([described_code, options])
        known = self._objects.pop(name, None)
        if known is None:
            self._objects = dict(list(self._objects.items())[1 - _KEPT_OBJECTS :])
            if described_code is None:
                known = None, self._class(**options)
            else:
                code = Code._from_json(json.dumps(described_code), {})
                known = code, self._class(code, **options)
        self._objects[name] = known
        return known

    def _checked(self, reply: bytes) -> bytes:
        self._check()
        return reply

    def _check(self) -> None:
        """That it has done nothing which its version should have shown."""
        if self._refusals:
            raise BadInput(str(self._refusals[0]))
        for name, declared in self._declared.items():
            value = getattr(self._object, name, declared)
            if value is not declared and str(value) != str(declared):
                raise BadInput(
                    f"self.{name} is {value!r}, but {name} is read from the class, before any "
                    "object is made; set it in the class's body, or give this another name"
                )


def _is_chain(plugin_class: Any) -> bool:
    """A chain may well have a `decode` too, and a decoder some other `simulate`."""
    if not hasattr(plugin_class, "decode"):
        return True
    with suppress(AttributeError, TypeError, ValueError):
        return {"rng", "noise"} <= inspect.signature(plugin_class.simulate).parameters.keys()
    return False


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
    actions |= {b"S": host.simulate, b"W": host.words}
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
