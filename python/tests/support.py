"""What the tests share."""

import json
import shlex
import subprocess
import sys
import textwrap
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import dpolar

Start: TypeAlias = Callable[[str], "subprocess.Popen[bytes]"]

ROOT = Path(__file__).parents[2]
COMMAND = Path(sys.executable).with_name("dpolar")
CODE = {"source_length": 64, "channel_length": 128, "k": 38, "p": 0.07}
SWEEP = {**CODE, "name": "s", "ebn0_db": [-2, -1], "list_size": 4, "frame_errors": 40}
PLUGGED = {**SWEEP, "decoder": "plugin:mine"}
MINE = {"mine": "mine.py:Mine"}
PATIENCE_SECONDS = 120


def write_plugin(
    decode: str = "pass", *, init: str = "pass", top: str = "", inside: str = ""
) -> None:
    """Writes mine.py. Its decoder is J-SCL, once the statements of `decode` have run."""

    def indented(text: str, depth: int) -> str:
        return textwrap.indent(textwrap.dedent(text), "    " * depth)

    Path("mine.py").write_text(f"""
import os, signal, sys, time
import numpy as np
{indented(top, 0)}
class Mine:
{indented(inside, 1)}
    def __init__(self, code, list_size=4, **options):
        self.code, self.list_size, self.options = code, list_size, options
{indented(init, 2)}
    def decode(self, llrs):
        bits = self.code.decode(llrs, list_size=self.list_size)
{indented(decode, 2)}
        return bits
""")


def write_sweep(keys: dict[str, Any]) -> str:
    lines = (f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
    Path("sweep.toml").write_text("".join(lines))
    return "sweep.toml"


def run(keys: Any, store: str = "store", **options: Any) -> dpolar.Result:
    usual = {"threads": 1, "progress": False, "max_time": PATIENCE_SECONDS}
    return dpolar.run(keys, store, **usual | options)


def command(line: str, status: int = 0) -> subprocess.CompletedProcess[str]:
    words = [str(COMMAND), *shlex.split(line)]
    done = subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert done.returncode == status, done.stderr
    return done


def command_json(line: str) -> Any:
    return json.loads(command(f"{line} --json").stdout)


def points(report: dpolar.Result | dict[str, Any]) -> list[dict[str, Any]]:
    sweeps = (report if isinstance(report, dict) else report.to_dict())["sweeps"]
    return [point for sweep in sweeps for curve in sweep["curves"] for point in curve["points"]]


def counts(report: dpolar.Result | dict[str, Any]) -> list[tuple[int, ...]]:
    assert {point["state"] for point in points(report)} == {"done"}, points(report)
    keys = ("frames", "frame_errors", "bit_errors", "squared_bit_errors")
    return [tuple(point[key] for key in keys) for point in points(report)]


def wait_for(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def start_coordinator(start: Start) -> str:
    """Returns its address. Its store is `served`."""
    start("coordinator --store served --listen 127.0.0.1:0 --address-file address")
    wait_for(Path("address").exists)
    return Path("address").read_text().strip()


def is_running(process_id: int) -> bool:
    try:
        return Path(f"/proc/{process_id}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False
