"""Each test runs in a folder of its own, with the installed package and its command."""

import os
import signal
import subprocess
from collections.abc import Iterator
from pathlib import Path

import pytest
from support import COMMAND, Start

# A shell starts its background jobs with Ctrl-C ignored, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    for name in [name for name in os.environ if name.startswith("DPOLAR_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def start() -> Iterator[Start]:
    """Starts the command in the background, for no longer than the test."""
    started: list[subprocess.Popen[bytes]] = []

    def start(line: str) -> subprocess.Popen[bytes]:
        started.append(subprocess.Popen([COMMAND, *line.split()]))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()
