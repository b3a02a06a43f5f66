"""Plugins under the Slurm scripts. Slurm's own commands are mocks here."""

import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest
from support import (
    COMMAND,
    PATIENCE_SECONDS,
    PLUGGED,
    ROOT,
    SWEEP,
    counts,
    run,
    write_plugin,
    write_sweep,
)

import dpolar


def test_launch_offers_a_plugin_to_both_jobs(monkeypatch: pytest.MonkeyPatch) -> None:
    mocks = {"sbatch": 'echo "$@" >>submitted; echo 1', "squeue": "", "scontrol": ""}
    Path("bin").mkdir()
    for name, script in mocks.items():
        Path("bin", name).write_text(f"#!/bin/sh\n{script}\n")
        Path("bin", name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path('bin').absolute()}:{os.environ['PATH']}")
    variables = {
        "DPOLAR": COMMAND,
        "DPOLAR_LISTEN": "127.0.0.1:0",
        "SLURM_ARRAY_JOB_ID": 1,
        "SLURM_ARRAY_TASK_ID": 1,
    }
    for name, value in variables.items():
        monkeypatch.setenv(name, str(value))
    # Nothing is decoded until a second process, the worker, has loaded it.
    write_plugin(
        "while len(os.listdir('loaded')) < 2: time.sleep(0.01)",
        top="os.makedirs(f'loaded/{os.getppid()}', exist_ok=True)",
    )
    sweep = write_sweep(PLUGGED)
    launch = [ROOT / "deploy/slurm/launch", sweep, "shared", "1", "--time", "30"]
    assert subprocess.run(launch).returncode == 2
    assert not Path("submitted").exists()
    subprocess.run([*launch, "--plugin", "mine=mine.py:Mine"], check=True)
    # The jobs run what was launched.
    Path("mine.py").write_text("raise RuntimeError('edited')")
    Path(sweep).unlink()

    jobs = []
    try:
        for line in Path("submitted").read_text().splitlines():
            options, _, script = line.partition(" --time 30 ")
            assert "--plugin" not in options
            jobs.append(
                subprocess.Popen(["bash", *script.split()], cwd="shared", start_new_session=True)
            )
        assert [job.wait(PATIENCE_SECONDS) for job in jobs] == [0, 0]
    finally:
        for job in jobs:
            with suppress(ProcessLookupError):
                os.killpg(job.pid, signal.SIGKILL)
            job.wait()
    assert counts(dpolar.load("shared/store")) == counts(run(SWEEP))
