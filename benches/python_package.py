"""The package's speed, held against its targets. It exits with 1 if one is missed.

usage: python benches/python_package.py [decode] [chain] [idle] [threads] [forecast]

`decode`, `chain` and `idle` go by CPU time. `threads` and `forecast` go by the clock, so they need
two free cores.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import dpolar

EXAMPLES = Path(__file__).parents[1] / "examples"
CASES = EXAMPLES / "bench.toml"
CODE = {"source_length": 512, "channel_length": 1024, "k": 307, "p": 0.07, "ebn0_db": -1}
ROUNDS = 3
BENCH_SECONDS = 2
DECODE_SECONDS = 0.5
ONE_THREAD_SECONDS = 20
CHAIN_SECONDS = 10
# Each is sized to take some tens of seconds on two cores.
FORECAST_CASES: list[tuple[str, dict[str, Any]]] = [
    ("quickstart.toml", {"frame_errors": 2000}),
    ("pac.toml", {"ebn0_db": "1:0.5:3.5", "frame_errors": 200}),
    ("low-ber.toml", {"ebn0_db": "-2:0.25:-1.25", "frame_errors": 200}),
    ("quickstart.toml", {"ebn0_db": "-1:0.5:1", "estimator": "rare", "relative_error": 0.04}),
    ("pac.toml", {"ebn0_db": [4, 5], "estimator": "rare", "relative_error": 0.05}),
    ("low-ber.toml", {"ebn0_db": [-1, -0.5], "estimator": "rare", "relative_error": 0.05}),
]


class Idle:
    """Does nothing, so every frame fails and must be recorded."""

    def __init__(self, code: dpolar.Code) -> None:
        self.length = code.message_length

    def decode(self, llrs: np.ndarray) -> np.ndarray:
        return np.zeros((len(llrs), self.length), np.uint8)


class Busy(Idle):
    """Holds the GIL, with ten passes in plain Python over each frame."""

    def decode(self, llrs: np.ndarray) -> np.ndarray:
        for _ in range(10):
            for frame in llrs.tolist():
                sum(abs(llr) for llr in frame)
        return super().decode(llrs)


class Repetition:
    """So cheap a chain that all that dpolar adds to it shows."""

    message_length, sent_length = 64, 128

    def simulate(
        self, rng: np.random.Generator, frames: int, noise: dpolar.Noise
    ) -> tuple[np.ndarray, np.ndarray]:
        sent = rng.integers(0, 2, (frames, 64))
        received = np.tile(1.0 - 2 * sent, 2) + noise.sigma * rng.standard_normal((frames, 128))
        return sent, received[:, :64] + received[:, 64:] < 0


def timed(work: Callable[[], object]) -> tuple[float, float]:
    """The seconds by the clock, and the CPU seconds of this process and its children."""
    began, before = time.perf_counter(), os.times()
    work()
    return time.perf_counter() - began, sum(os.times()[:4]) - sum(before[:4])


def bench_speed(sweep: Path) -> float:
    """The frames of `dpolar bench` for each CPU second, less what it takes to start."""
    speeds: list[float] = []

    def bench(seconds: float) -> None:
        words = [sys.executable, "-m", "dpolar", "bench", sweep, "--json", f"--time={seconds}"]
        speeds.append(json.loads(subprocess.check_output(words))["points"][0]["frames_per_second"])

    cpu_seconds = timed(lambda: bench(BENCH_SECONDS))[1] - timed(lambda: bench(0))[1]
    return speeds[0] * BENCH_SECONDS / cpu_seconds


def decode_shares(sweep: Path) -> list[float]:
    """Without priors and, for a decoder that takes them, with a row of them for each frame."""
    speed = bench_speed(sweep)
    frames = dpolar.frames(sweep, int(speed * DECODE_SECONDS))
    code, llrs = frames.code, frames.llrs
    priors: list[np.ndarray | None] = [None]
    if code.p is not None and "tl-bp" not in sweep.read_text():
        # Those of `p`, so that the decoder has the same work.
        priors.append(np.full(frames.messages.shape, np.log(1 / code.p - 1), np.float32))
    seconds = [timed(partial(code.decode, llrs, prior_llrs=given))[1] for given in priors]
    return [len(llrs) / each / speed for each in seconds]


def decode() -> bool:
    top, *curves = CASES.read_text().split("[[curve]]")
    shares = []
    with tempfile.TemporaryDirectory() as folder:
        for curve in curves:
            sweep, label = Path(folder, "case.toml"), curve.split('"')[1]
            sweep.write_text(f"{top}[[curve]]{curve}")
            rounds = [decode_shares(sweep) for _ in range(ROUNDS)]
            medians = list(map(median, zip(*rounds, strict=True)))
            shares += medians
            shown = ", and with priors ".join(f"{share:.0%}" for share in medians)
            print(f"Code.decode over `dpolar bench`, {label}: {shown} (target 80%)")
    return min(shares) >= 0.8


def run(plugin: type, frames: int, threads: int) -> tuple[float, float]:
    """Times a whole sweep, from the start of its processes to the closing of its store."""
    is_chain = hasattr(plugin, "simulate")
    keys = {"chain": "plugin:it", "ebn0_db": 9} if is_chain else {**CODE, "decoder": "plugin:it"}
    sweep = {**keys, "max_frames": frames, "frame_errors": 10**6}

    def work() -> None:
        with tempfile.TemporaryDirectory() as store:
            plugins = {"it": f"{__file__}:{plugin.__name__}"}
            result = dpolar.run(sweep, store, plugins=plugins, threads=threads, progress=False)
        assert result.to_dict()["sweeps"][0]["curves"][0]["points"][0]["frames"] == frames

    return timed(work)


def bare_loop(frames: int) -> int:
    own, rng, noise = Repetition(), np.random.default_rng(0), dpolar.Noise("awgn", sigma=0.355)
    batches = (own.simulate(rng, 256, noise) for _ in range(frames // 256))
    return sum((sent != decoded).any(axis=1).sum() for sent, decoded in batches)


def chain_frames(seconds: float) -> int:
    sample = 256_000
    return 256 * int(sample * seconds / timed(lambda: bare_loop(sample))[1] / 256)


def chain() -> bool:
    frames, shares = chain_frames(CHAIN_SECONDS), []
    for _ in range(ROUNDS):
        bare = timed(lambda: bare_loop(frames))[1]
        shares.append(bare / run(Repetition, frames, threads=1)[1])
    print(
        f"Chain: {median(shares):.0%} of a bare loop's {frames / bare:.0f} frames a CPU second",
        end=" ",
    )
    print(f"(target 85%), from {min(shares):.0%} to {max(shares):.0%}")
    return median(shares) >= 0.85


def idle() -> bool:
    frames = 300_000
    by_clock, by_cpu = (frames / seconds for seconds in run(Idle, frames, threads=1))
    print(f"Idle plugin: {by_cpu:.0f} frames a CPU second (target 20000), {by_clock:.0f} a second")
    return by_cpu >= 20_000


def threads() -> bool:
    sample = dpolar.frames(CODE, 500)
    frames = int(500 * ONE_THREAD_SECONDS / timed(lambda: Busy(sample.code).decode(sample.llrs))[1])
    gains = [two_threads(Busy, frames), two_threads(Repetition, chain_frames(ONE_THREAD_SECONDS))]
    return min(gains) >= 1.8


def two_threads(plugin: type, frames: int) -> float:
    (one, one_cpu), (two, two_cpu) = (run(plugin, frames, count) for count in (1, 2))
    print(f"{plugin.__name__}: two threads are {one / two:.2f} times as fast as one (target 1.8),")
    print(f"  on {two_cpu / two:.2f} cores against {one_cpu / one:.2f},", end=" ")
    print(f"with {two_cpu / one_cpu:.2f} times the CPU time")
    return one / two


def forecast_ratios(example: str, keys: dict[str, Any]) -> list[float]:
    """The time left that a sweep's heading gives over the true one, at a tenth and at half."""
    headings: list[tuple[float, str]] = []
    began = time.perf_counter()

    def note(so_far: dpolar.Result) -> None:
        headings.append((time.perf_counter() - began, repr(so_far).partition("\n")[0]))

    with tempfile.TemporaryDirectory() as store:
        dpolar.run(EXAMPLES / example, store, progress=note, **keys)
    total, ratios = time.perf_counter() - began, []
    for share in (0.1, 0.5):
        at, heading = next(one for one in headings if one[0] >= share * total)
        units = {"s": 1, "m": 60, "h": 3600, "d": 86400}
        parts = re.findall(r"(\d+)([smhd])", heading.rpartition(",")[2])
        ratios.append(sum(int(count) * units[unit] for count, unit in parts) / (total - at))
    print(f"Time left, {example} {keys}: {ratios[0]:.2f} and {ratios[1]:.2f} of the truth", end=" ")
    print(f"in {total:.0f} s (target 0.5 to 2)")
    return ratios


def forecast() -> bool:
    ratios = [ratio for case in FORECAST_CASES for ratio in forecast_ratios(*case)]
    return all(0.5 <= ratio <= 2 for ratio in ratios)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (decode, chain, idle, threads, forecast)}
    met = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(not all(met))
