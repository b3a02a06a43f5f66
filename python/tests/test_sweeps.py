"""Running sweeps, and reading their results."""

import io
import multiprocessing
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas
import pytest
from support import (
    SWEEP,
    Start,
    command,
    command_json,
    counts,
    points,
    run,
    start_coordinator,
    write_sweep,
)

import dpolar

ENDLESS = {**SWEEP, "decoder": "scl", "ebn0_db": 12, "max_frames": 10**14}


def test_a_file_and_a_dict_give_the_commands_counts() -> None:
    expected = counts(command_json(f"run {write_sweep(SWEEP)} --store cli --threads 1"))
    assert counts(run(Path("sweep.toml"), "file")) == expected
    assert counts(run({**SWEEP, "ebn0_db": np.arange(-2, 0), "crc": None}, "dict")) == expected
    assert counts(run({**SWEEP, "ebn0_db": 5}, "flags", ebn0_db=(-2, -1))) == expected
    assert counts(dpolar.load("cli")) == expected
    assert dpolar.load("file", "s").to_dict() == command_json("status --store file")


def test_any_text_survives_the_way_to_a_sweep_file() -> None:
    random = np.random.default_rng(1)
    alphabet = [*"\"\\'#=[]{},.$ é€\U0001f600a1"]
    labels = [f"{number}{''.join(random.choice(alphabet, 8))}." for number in range(50)]
    curves = [{"label": label, "seed": seed} for seed, label in enumerate(labels)]
    options = {"a b": ["\n\t\x7f\0", 1e-300, -(2**63), {"": True}], "".join(alphabet): 1.0}
    curves[0] |= {"decoder": "plugin:x", "options": options}
    (sweep,) = dpolar.submit({**SWEEP, "curve": curves}, store="store").to_dict()["sweeps"]
    assert [curve["label"] for curve in sweep["curves"]] == labels
    assert sweep["curves"][0]["parameters"]["options"] == options


def test_bad_input_raises_the_commands_message() -> None:
    printed = command(f"run {write_sweep({**SWEEP, 'k': 99})}", status=2).stderr
    with pytest.raises(dpolar.BadInput) as raised:
        run("sweep.toml")
    assert f"error: {raised.value}\n" == printed
    for keys, options, message in [
        ({"curve": [{}, {"k": 99}]}, {}, "^curve 2: k: K = 99 is above"),
        ({"seed": object()}, {}, "^seed: <object"),
        ({"decoder": "plugin:x"}, {}, "^nothing offers the plugin x"),
        ({"options": {"x": {2: 1}}}, {}, "^options: a dict's keys must be strings, not 2"),
        ({}, {"options": {"x": [b"ab"]}}, "^options: b'ab' is bytes"),
        ({"options": {"x": pandas.DataFrame({"a": [1]})}}, {}, "(?s)^options: .* is not a number"),
        ({}, {"curve": [{}]}, "^curve: .*only at the top of the sweep's own file or dict"),
        ({}, {"threads": 0}, "^invalid value '0' for '--threads"),
        ({}, {"frame_erors": 5}, "^frame_erors: unknown key.*frame_errors"),
    ]:
        with pytest.raises(dpolar.BadInput, match=message):
            run(SWEEP | keys, **options)
    with pytest.raises(dpolar.BadInput, match="store"):
        dpolar.load("store")
    with pytest.warns(dpolar.SweepWarning, match="^relative_error: it is ignored") as caught:
        run({**SWEEP, "relative_error": 0.5})
    assert caught[0].filename.endswith("support.py")


def test_a_failure_leaves_the_store_free() -> None:
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(dpolar.Error, match="cannot listen"),
    ):
        run(SWEEP, listen=f"127.0.0.1:{taken.getsockname()[1]}")
    with pytest.raises(ZeroDivisionError):
        run(ENDLESS, progress=lambda _: 1 / 0)
    assert run(SWEEP).is_done


def test_ctrl_c_saves_and_works_again() -> None:
    shown = [0]

    def interrupt(so_far: dpolar.Result) -> None:
        if (frames := points(so_far)[0]["frames"]) > shown[-1]:
            shown.append(frames)
            signal.raise_signal(signal.SIGINT)

    for _ in range(2):
        with pytest.raises(KeyboardInterrupt, match="progress is saved in store"):
            run(ENDLESS, progress=interrupt)
        assert points(dpolar.load("store"))[0]["frames"] >= shown[-1] > shown[-2]
    assert not run(ENDLESS, max_time=0.01).is_done


def test_a_notebook_gets_one_output_that_is_redrawn(monkeypatch: pytest.MonkeyPatch) -> None:
    outputs: list[str] = []

    def update(output: dict[str, str], raw: bool) -> None:
        outputs.append(output["text/html"])
        if "errors" in outputs[-1]:
            raise KeyboardInterrupt

    def display(output: dict[str, str], raw: bool, display_id: bool) -> Any:
        assert not outputs
        outputs.append(output["text/html"])
        return SimpleNamespace(update=update)

    shell = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None))
    monkeypatch.setitem(sys.modules, "IPython", shell)
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    with pytest.raises(KeyboardInterrupt):
        run({**ENDLESS, "label": "<b>"}, progress=True)
    assert "</progress> &lt;b&gt; at 12 dB" in outputs[-2]
    assert outputs[-1] == ""


def test_a_fork_does_not_keep_the_store_locked() -> None:
    child = multiprocessing.get_context("fork").Process(target=time.sleep, args=[1000])

    def fork_and_stop(_: dpolar.Result) -> None:
        if child.pid is None:
            child.start()
            raise KeyboardInterrupt

    try:
        with pytest.raises(KeyboardInterrupt):
            run(SWEEP, ebn0_db=9, max_frames=10**9, progress=fork_and_stop)
        assert run(SWEEP).is_done
    finally:
        child.kill()
        child.join()


def test_submit_and_status_reach_a_coordinator(start: Start) -> None:
    address = start_coordinator(start)
    (queued,) = dpolar.submit(SWEEP, address).to_dict()["sweeps"]
    assert "no worker" in queued["waiting"]
    start(f"worker --coordinator {address} --threads 1")
    expected = counts(run(SWEEP))
    assert (
        counts(dpolar.status("s", address, wait=True)) == expected == counts(dpolar.load("served"))
    )
    more = dpolar.submit(SWEEP, coordinator_file="address", frame_errors=50, wait=True)
    assert [count[1] for count in counts(more)] == [50, 50]
    with pytest.raises(dpolar.BadInput, match="other"):
        dpolar.status("other", address)


def test_the_table_is_that_of_export() -> None:
    table = run({**SWEEP, "list_size": [1, 4]}).to_pandas()
    exported = pandas.read_csv(io.StringIO(command("export s --store store").stdout))
    assert list(table) == [*exported, "reason"]
    filled = exported.dropna(axis="columns")
    pandas.testing.assert_frame_equal(table[list(filled)], filled)


def test_pandas_and_matplotlib_are_optional() -> None:
    script = f"""
import sys
sys.modules.update(pandas=None, matplotlib=None)
import dpolar
result = dpolar.run({SWEEP}, threads=1)
print(result)
result.plot()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "s: done" in done.stdout
    assert "plot needs matplotlib: pip install matplotlib" in done.stderr
