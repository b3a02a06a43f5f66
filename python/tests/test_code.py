"""Codes, and their frames."""

import json
import pickle
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import reduce
from typing import Any

import numpy as np
import pytest
from support import CODE, ROOT, SWEEP, command_json, points, run, write_sweep

import dpolar

DESIGNED = {**CODE, "channel_design_ebn0_db": -2}


def bits(digits: str | list[int]) -> list[int]:
    return [int(digit) for digit in digits]


def test_encoding_is_the_product_of_the_matrices() -> None:
    code = dpolar.Code(**DESIGNED)
    messages = np.random.default_rng(1).integers(0, 2, (70, 64))
    source, channel = (reduce(np.kron, [np.array([[1, 0], [1, 1]])] * n) for n in (6, 7))
    carried = np.zeros((70, 128), int)
    carried[:, code.information_set] = (messages @ source % 2)[:, code.high_entropy_set]
    codewords = code.encode(messages)
    assert codewords.dtype == np.uint8
    assert np.array_equal(codewords, carried @ channel % 2)
    assert sorted([*code.frozen_set, *code.information_set]) == list(range(128))


@pytest.mark.parametrize("name", ["j-scl-512-1024-L32", "sep-scl-64-128-L8"])
def test_decoding_matches_an_independent_decoder(name: str) -> None:
    text = (ROOT / f"polar/tests/vectors/{name}.jsonl").read_text()
    head, *frames = map(json.loads, text.splitlines())
    code = dpolar.Code(**{key: head[key] for key in (*CODE, "ebn0_db")})
    decoder, list_size = name.rsplit("-", 3)[0], head["list_size"]
    decoded = code.decode([f["llr"] for f in frames], decoder, list_size=list_size, beam="off")
    assert decoded.tolist() == [bits(frame["decoded"]) for frame in frames]


@pytest.mark.parametrize(
    "keys",
    [
        {"ebn0_db": -1.5, "seed": 2**63 + 1},
        {"esn0_db": -2, "channel": "rayleigh", "systematic": True, "decoder": "tl-bp"},
        {"event_probability": 0.15, "channel": "bsc", "crc": 6, "adaptive": True, "list_size": 8},
        {"ebn0_db": 1, "decoder": "scl", "sent_length": 100, "channel_construction": "rm"},
    ],
)
def test_frames_and_decode_give_a_sweeps_counts(keys: dict[str, Any]) -> None:
    sweep = {**CODE, **keys, "frame_errors": 30}
    result = run(sweep)
    (point,) = points(result)
    for frames in (
        dpolar.frames(sweep, point["frames"]),
        dpolar.frames(result, range(point["frames"])),
        dpolar.Code(**sweep).frames(point["frames"]),
    ):
        wrong = (frames.code.decode(frames.llrs) != frames.messages).sum(axis=1)
        assert (np.count_nonzero(wrong), wrong.sum()) == (30, point["bit_errors"])
        assert np.array_equal(frames.code.encode(frames.messages), frames.codewords)


def test_a_crc_polynomial_may_be_an_integer() -> None:
    def words(crc: int | str) -> list[list[int]]:
        code = dpolar.Code(channel_length=64, k=16, crc=crc, channel_construction="5g")
        return code.encode(np.eye(16, dtype=np.uint8)).tolist()

    assert words(0x11021) == words("0x11021") == words(16) != words(0x18005)


def test_any_frames_are_those_of_replay() -> None:
    sweep = write_sweep({**SWEEP, "list_size": [1, 4]})
    run(sweep)
    frames = dpolar.frames(sweep, [10**12, 5, 6, 0], curve=2, ebn0_db=-1)
    for row in (0, 2):
        shown = command_json(
            f"replay s --store store --curve 2 --ebn0-db -1 --frame {frames.numbers[row]}"
        )
        assert frames.llrs[row].tolist() == shown["llr"]
        assert frames.messages[row].tolist() == bits(shown["sent"])
    with pytest.raises(dpolar.BadInput, match=r"ebn0_db: choose one of \[-2.0, -1.0\]"):
        dpolar.frames(sweep, 1, curve=1, ebn0_db=3)


def test_a_code_can_be_given_in_any_way() -> None:
    code = dpolar.Code(**DESIGNED)
    mask = np.isin(np.arange(128), code.information_set)
    for keys in (
        {"information_set": code.information_set, "high_entropy_set": code.high_entropy_set},
        {"frozen_set": set(code.frozen_set)},
        {"information_mask": mask},
        {"k": None, "compression_rate": 38 / 64, "ebn0_db": np.float32(-2), "p": np.float32(0.07)},
    ):
        assert dpolar.Code(**CODE | keys) == code
    assert pickle.loads(pickle.dumps(code)) == code != dpolar.Code(**DESIGNED, systematic=True)


def test_arrays_may_have_any_layout() -> None:
    code = dpolar.Code(**DESIGNED, sent_length=120)
    llrs = code.frames(40, ebn0_db=-2).llrs
    decoded = code.decode(llrs)
    assert np.array_equal(code.decode(np.asfortranarray(llrs, float)[::-2]), decoded[::-2])
    assert np.array_equal(code.decode(llrs[:, :120].astype(">f4")), decoded)
    assert np.array_equal(code.decode(llrs[7]), decoded[7])
    assert code.decode(llrs[:0]).shape == code.frames(0, ebn0_db=0).messages.shape == (0, 64)
    certain = np.where(code.encode(decoded.astype(bool)), -np.inf, 1e300)
    assert np.array_equal(code.decode(certain), decoded)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: dpolar.Code(**CODE), "^channel_design_ebn0_db: this key is required"),
        (lambda _: dpolar.Code(**DESIGNED | {"k": 99}), "^k: K = 99 is above source_length = 64"),
        (lambda _: dpolar.Code(**DESIGNED | {"k": [9, 10]}), "^k: give one value"),
        (lambda _: dpolar.Code(**DESIGNED, sytematic=True), "^sytematic: unknown key.*systematic"),
        (lambda code: code.encode(np.full((1, 64), 256)), "a bit is 0 or 1, not 256"),
        (lambda code: code.encode(np.zeros((64, 2))), r"\(frames, 64\), not \(64, 2\)"),
        (lambda code: code.decode([[0.0] * 127 + [np.nan]]), r"NaN at \[0, 127\]"),
        (lambda code: code.decode(np.zeros(128, complex)), "expected real numbers"),
        (lambda code: code.decode(np.zeros(128), list_size=0), "^list_size: "),
        (lambda code: code.decode(np.zeros(128), "scl"), "decodes only a plain polar code"),
        (lambda code: code.decode(np.zeros((3, 128)), prior_llrs=np.zeros((2, 64))), r"\(3, 64\)"),
        (lambda code: code.decode(np.zeros(128), prior_llrs=[np.nan] * 64), "^prior_llrs: NaN"),
        (lambda code: code.frames(1), "^ebn0_db: this key is required"),
        (lambda code: code.frames([-1], ebn0_db=0), "^numbers: "),
    ],
)
def test_bad_input_names_its_cause(call: Any, message: str) -> None:
    with pytest.raises(ValueError, match=message):
        call(dpolar.Code(**DESIGNED))


def test_threads_may_share_a_code() -> None:
    code = dpolar.Code(**DESIGNED)
    llrs = code.frames(4000, ebn0_db=-2).llrs
    with ThreadPoolExecutor(4) as threads:
        parts = list(threads.map(code.decode, np.split(llrs, 8)))
    assert np.array_equal(np.concatenate(parts), code.decode(llrs))


def test_a_long_decode_releases_the_gil_and_can_be_interrupted() -> None:
    code = dpolar.Code(**DESIGNED)
    llrs, main = np.ones((200_000, 128), np.float32), threading.get_ident()
    code.decode(llrs[0], list_size=1024, beam="off")
    profiled: list[str] = []

    def interrupt_once_inside() -> None:
        while "c_call" not in profiled:
            pass
        signal.pthread_kill(main, signal.SIGINT)

    def note(_frame: object, event: str, function: Any) -> None:
        if getattr(function, "__qualname__", "") == "Simulator.decode":
            profiled.append(event)

    threading.Thread(target=interrupt_once_inside, daemon=True).start()
    sys.setprofile(note)
    try:
        with pytest.raises(KeyboardInterrupt):
            code.decode(llrs, list_size=1024, beam="off")
    finally:
        sys.setprofile(None)
    # Had it held the GIL, it would have run for minutes, and returned.
    assert profiled == ["c_call", "c_exception"]
