"""The package's speed, held against its targets. It exits with 1 if one is missed.

usage: python python/benchmark.py [decode] [idle] [threads]

`decode` and `idle` go by CPU time. `threads` goes by the clock, so it needs two free cores.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np

import dpolar

CASES = Path(__file__).parents[1] / "examples/bench.toml"
CODE = {"source_length": 512, "channel_length": 1024, "k": 307, "p": 0.07, "ebn0_db": -1}
ROUNDS = 3
BENCH_SECONDS = 2
DECODE_SECONDS = 0.5
ONE_THREAD_SECONDS = 20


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


def decode_share(sweep: Path) -> float:
    speed = bench_speed(sweep)
    frames = dpolar.frames(sweep, int(speed * DECODE_SECONDS))
    return len(frames.llrs) / timed(lambda: frames.code.decode(frames.llrs))[1] / speed


def decode() -> bool:
    top, *curves = CASES.read_text().split("[[curve]]")
    shares = []
    with tempfile.TemporaryDirectory() as folder:
        for curve in curves:
            sweep = Path(folder, "case.toml")
            sweep.write_text(f"{top}[[curve]]{curve}")
            shares.append(median(decode_share(sweep) for _ in range(ROUNDS)))
            label = curve.split('"')[1]
            print(f"Code.decode, {label}: {shares[-1]:.0%} of `dpolar bench` (target 80%)")
    return min(shares) >= 0.8


def run(plugin: type, frames: int, threads: int) -> tuple[float, float]:
    """Times a whole sweep, from the start of its processes to the closing of its store."""
    sweep = {**CODE, "decoder": "plugin:it", "max_frames": frames, "frame_errors": 10**6}

    def work() -> None:
        with tempfile.TemporaryDirectory() as store:
            result = dpolar.run(
                sweep, store, plugins={"it": plugin}, threads=threads, progress=False
            )
        assert result.to_dict()["sweeps"][0]["curves"][0]["points"][0]["frames"] == frames

    return timed(work)


def idle() -> bool:
    frames = 300_000
    by_clock, by_cpu = (frames / seconds for seconds in run(Idle, frames, threads=1))
    print(f"Idle plugin: {by_cpu:.0f} frames a CPU second (target 20000), {by_clock:.0f} a second")
    return by_cpu >= 20_000


def threads() -> bool:
    sample = dpolar.frames(CODE, 500)
    frames = int(500 * ONE_THREAD_SECONDS / timed(lambda: Busy(sample.code).decode(sample.llrs))[1])
    (one, one_cpu), (two, two_cpu) = (run(Busy, frames, count) for count in (1, 2))
    print(f"Busy plugin: two threads are {one / two:.2f} times as fast as one (target 1.8),")
    print(f"  on {two_cpu / two:.2f} cores against {one_cpu / one:.2f},", end=" ")
    print(f"with {two_cpu / one_cpu:.2f} times the CPU time")
    return one / two >= 1.8


if __name__ == "__main__":
    parts = {part.__name__: part for part in (decode, idle, threads)}
    met = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(not all(met))
