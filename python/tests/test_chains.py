"""Whole chains, and the noise that plugins are told."""

import runpy
import shutil
import struct
import textwrap
from pathlib import Path

import numpy as np
import pytest
from support import (
    MINE,
    PLUGGED,
    ROOT,
    SWEEP,
    Start,
    command,
    command_json,
    counts,
    points,
    run,
    start_coordinator,
    wait_for,
    write_plugin,
)

import dpolar

CHAINED = {"name": "s", "chain": "plugin:mine", "ebn0_db": [2, 4], "frame_errors": 300}


def write_chain(body: str = "pass", top: str = "") -> None:
    """Writes mine.py: a repetition code, which runs the statements of `body` before it returns."""
    Path("mine.py").write_text(f"""
import time
import numpy as np
{top}
class Mine:
    batch_size = 50
    def __init__(self, copies=2, fault=None):
        self.message_length, self.sent_length, self.fault = 10, 10 * copies, fault
    def simulate(self, rng, frames, noise):
{textwrap.indent(textwrap.dedent(body), " " * 8)}
        sent = rng.integers(0, 2, (frames, 10))
        copies = self.sent_length // 10
        received = rng.normal(1 - 2 * sent, noise.sigma, (copies, frames, 10))
        return sent, received.sum(axis=0) < 0
""")


def by_hand(ebn0_db: float, frame_errors: int) -> tuple[int, ...]:
    """The counts of a bare loop, seeded as the manual says."""
    chain, errors = runpy.run_path("mine.py")["Mine"](), np.zeros(0, int)
    noise = dpolar.Noise("awgn", sigma=10 ** (-ebn0_db / 20))
    while np.count_nonzero(errors) < frame_errors:
        seed = np.frombuffer(struct.pack("<QdQ", 0, ebn0_db, len(errors) // 50), "<u4")
        sent, decoded = chain.simulate(np.random.default_rng(seed), 50, noise)
        errors = np.append(errors, (sent != decoded).sum(axis=1))
    errors = errors[: np.flatnonzero(errors)[frame_errors - 1] + 1]
    return len(errors), frame_errors, errors.sum(), (errors**2).sum()


def test_a_chain_has_the_counts_of_a_bare_loop_on_any_threads_and_resumes() -> None:
    write_chain()
    expected = [by_hand(ebn0_db, 300) for ebn0_db in (2, 4)]
    run(CHAINED, plugins=MINE, max_frames=123)
    result = run(CHAINED, plugins=MINE, threads=2)
    assert counts(result) == expected
    point = points(result)[0]
    assert point["ber"] == expected[0][2] / expected[0][0] / 10
    assert (point["esn0_db"], point["beam_loss"]) == (-1.0103, None)
    table = result.to_pandas()
    assert table[["chain", "k", "sent_length"]].values.tolist() == [["plugin:mine", 10, 20]] * 2
    command("export s --store store -o again.toml")
    assert counts(dpolar.submit("again.toml", store="store", plugins=MINE)) == expected

    failure = dpolar.replay("s", store="store", ebn0_db=4).to_dict()["failures"][7]
    shown = dpolar.replay("s", failure["frame"], store="store", ebn0_db=4, plugins=MINE).to_dict()
    assert sum(map(str.__ne__, shown["sent"], shown["decoded"])) == failure["bit_errors"] > 0
    assert "no code" in command("sets again.toml", status=2).stderr


def test_a_chain_runs_beside_a_code_and_along_any_axis() -> None:
    write_chain("""
        if noise.event_probability:
            assert (noise.channel, noise.sigma, noise.ebn0_db) == ("bsc", None, None)
            return np.zeros((frames, 10)), rng.random((frames, 10)) < noise.event_probability
        assert (noise.esn0_db, noise.ebn0_db) == (0, 6.0206) and abs(noise.sigma**2 - 0.5) < 1e-12
    """)
    chain = {"chain": "plugin:mine", "options": {"copies": 4}, "frame_errors": 400}
    flips = {"channel": "bsc", "event_probability": [0.1, 0.01, 0.001], "stop_below_ber": 0.02}
    curves = [{"ebn0_db": -2}, {**chain, "esn0_db": 0}, {**chain, **flips}]
    _, gaussian, noisy, _, clean = points(run({**SWEEP, "curve": curves}, plugins=MINE))
    assert gaussian["ebn0_db"] == 6.0206
    assert gaussian["ber"] == pytest.approx(2.34e-3, rel=0.2)
    assert (noisy["ber"], clean["state"]) == (pytest.approx(0.1, rel=0.15), "skipped")
    with pytest.raises(dpolar.BadInput, match="rare"):
        run(CHAINED, estimator="rare")
    with pytest.warns(dpolar.SweepWarning, match="k: a chain ignores it"):
        dpolar.dry_run({**CHAINED, "k": 3})


def test_a_chain_meets_a_target() -> None:
    write_chain()
    keys = {"name": "s", "chain": "plugin:mine", "estimator": "auto"}
    # Uncoded BPSK has a BER of 1e-2 at 4.323 dB, at which ten bits have an FER of 0.0956.
    curves = [{"target_fer": 0.0956}, {"target_ber": 1e-2}]
    for curve in run({**keys, "curve": curves}, plugins=MINE).to_dict()["sweeps"][0]["curves"]:
        low, high = curve["crossing"]["interval"]
        assert abs(curve["crossing"]["ebn0_db"] - 4.323) < high - low < 0.5


FAULTS = {
    "raises": ("1 / 0", ['mine.py", line', "ZeroDivisionError"]),
    "hangs": ("time.sleep(1000)", ['mine.py", line', "it hung"]),
    "shape": ("return rng.integers(0, 2, (2, frames, 9)).tolist()", ["(50, 9), not (50, 10)"]),
    "single": ("return rng.integers(0, 2, (frames, 10))", ["ndarray, not (sent, decoded)"]),
    "signs": ("return [-rng.integers(0, 2, (frames, 10))] * 2", ["0 or 1, not -1"]),
    "fixed": ("rng = np.random.default_rng(1)", ["ignored its rng"]),
    "global": ("np.random.seed(1)", ["gives np.random the same seed"]),
    "unseeded": ("rng.random(); rng = np.random.default_rng()", ["two different results"]),
    "own": ("rng.random(); rng = OWN", ["two different results", "in two calls"]),
}


def test_a_faulty_chain_fails_only_its_own_point() -> None:
    cases = (f"if self.fault == {name!r}: {lines}" for name, (lines, _) in FAULTS.items())
    write_chain("\n".join(cases), top="OWN = np.random.default_rng(1)")
    options = [*({"fault": name} for name in FAULTS), {"copies": 0}, {"unknown": 1}, {}]
    with pytest.warns(dpolar.SweepWarning, match="failed"):
        result = run({**CHAINED, "ebn0_db": 2, "options": options}, plugins=MINE, plugin_timeout=3)
    *failed, sound = points(result)
    causes = [*(parts for _, parts in FAULTS.values()), ["sent_length: 0"], ["unknown"]]
    for point, parts in zip(failed, causes, strict=True):
        assert all(part in point["reason"] for part in parts), point["reason"]
    assert (sound["state"], sound["frames"]) == ("done", by_hand(2, 300)[0])


def test_the_example_has_its_closed_form_on_a_cluster_that_is_killed(start: Start) -> None:
    shutil.copy(ROOT / "examples/hamming_chain.py", "h.py")
    sweep = {**CHAINED, "ebn0_db": [4, 8], "frame_errors": 1000}
    worker = "worker --coordinator-file address --threads 1 --plugin mine=h.py:Hamming --name"
    coordinator = start("coordinator --store served --listen 127.0.0.1:0 --address-file address")
    wait_for(Path("address").exists)
    workers = [start(f"{worker} {name}") for name in "ab"]
    dpolar.submit({**sweep, "frame_errors": 10**6}, coordinator_file="address")
    wait_for(lambda: points(dpolar.load("served"))[1]["frames"])
    for process in (workers[0], coordinator):
        process.kill()
        process.wait()
    Path("address").unlink()
    address = start_coordinator(start)
    start(f"{worker} c")
    sweep["frame_errors"] = points(dpolar.status("s", address))[1]["frame_errors"] + 300
    result = dpolar.submit(sweep, address, wait=True, progress=False)
    assert counts(result) == counts(run(sweep, plugins={"mine": "h.py:Hamming"}))
    states = [it["state"] for it in command_json("workers --store served")["workers"]]
    assert "barred" not in states
    exact_fer = runpy.run_path("h.py")["exact_fer"]
    for point in points(result):
        assert point["fer"] == pytest.approx(exact_fer(point["ebn0_db"]), rel=0.2)


def test_a_decoder_that_declares_noise_is_given_its_points() -> None:
    write_plugin(
        top="""
        class Told:
            def __init__(self, code):
                self.code = code
            def decode(self, llrs, noise):
                assert abs(noise.ebn0_db - noise.esn0_db - 3.0103) < 1e-5
                assert (noise.channel, noise.event_probability) == ("awgn", None)
                # An LLR's mean square tells its noise.
                mean = 2 / noise.sigma**2
                assert abs((llrs**2).mean() / (mean**2 + 2 * mean) - 1) < 0.1
                return self.code.decode(llrs, list_size=4)
        """
    )
    keys = {"channel_design_ebn0_db": -1, "ebn0_db": [-4, -2]}
    assert counts(run(PLUGGED, plugins={"mine": "mine.py:Told"}, **keys)) == counts(
        run(SWEEP, **keys)
    )
