"""Plugins that do not work."""

import py_compile
import signal
from pathlib import Path

import pytest
from support import (
    MINE,
    PLUGGED,
    SWEEP,
    Start,
    command,
    command_json,
    counts,
    is_running,
    points,
    run,
    start_coordinator,
    wait_for,
    write_plugin,
    write_sweep,
)

import dpolar

HANG = """
    import subprocess
    child = subprocess.Popen(["sleep", "1000"])
    daemon = "sleep 1000 >/dev/null & echo $!"
    orphan = subprocess.check_output(daemon, shell=True, start_new_session=True)
    with open("ids.new", "w") as ids:
        print(os.getpid(), child.pid, int(orphan), file=ids)
    os.rename("ids.new", "ids")
    sum(range(10**15))
"""
IN_DECODE = 'mine.py", line'
TWO_RESULTS = "two different results"
FAULTS = {
    "exception": ({"decode": "1 / 0"}, ["Traceback", IN_DECODE, "1 / 0", "ZeroDivisionError"]),
    "long": ({"decode": "raise KeyError('end') from OSError('x\\n' * 99)"}, ["KeyError: 'end'"]),
    "init": ({"init": "sys.exit('no')"}, ["in __init__", IN_DECODE, "SystemExit: no"]),
    "crash": ({"decode": "import ctypes; ctypes.string_at(0)"}, [IN_DECODE, "SIGSEGV"]),
    "exit": ({"decode": "print('bye'); os._exit(0)"}, ["bye", "ended (exit status: 0)"]),
    "killed": ({"decode": "os.kill(os.getpid(), 9)"}, ["SIGKILL"]),
    "shape": ({"decode": "return bits.T"}, ["the shape (64, 32), not (32, 64)"]),
    "soft": ({"decode": "return bits + 0.5"}, ["a bit is 0 or 1"]),
    "none": ({"decode": "return"}, ["returned None"]),
    "own version": ({"init": "self.version = '2'"}, ["self.version is '2'", "class's body"]),
    "own batch": ({"init": "self.batch_size = 8"}, ["self.batch_size is 8", "class's body"]),
    "per process": (
        {"top": "MASK = np.random.rand(64) < 0.5", "decode": "bits ^= MASK"},
        [TWO_RESULTS],
    ),
    "state": (
        {
            "top": "RANDOM = np.random.default_rng(1)",
            "decode": "bits ^= RANDOM.random(bits.shape) < 0.1",
        },
        [TWO_RESULTS],
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_fails_its_point_with_the_cause(fault: str) -> None:
    source, words = FAULTS[fault]
    write_plugin(**source)
    sweep = {**SWEEP, "ebn0_db": -2, "decoder": ["plugin:mine", "j-scl"]}
    with pytest.warns(dpolar.SweepWarning, match="1 of 1 points failed"):
        failed, other = points(run(sweep, plugins=MINE))
    assert (failed["state"], other["state"]) == ("failed", "done")
    assert all(word in failed["reason"] for word in words), failed["reason"]
    assert "_host.py" not in failed["reason"] or fault == "crash"


def test_a_memory_of_earlier_batches_is_found() -> None:
    # The same batch gives the same result until another has come between.
    remember = "self.seen.add(llrs.tobytes()); bits[0, 0] ^= len(self.seen) > 2"
    write_plugin(remember, init="self.seen = set()")
    with pytest.warns(dpolar.SweepWarning, match="not on earlier calls"):
        run(PLUGGED, plugins=MINE, ebn0_db=-1, frame_errors=1000)


@pytest.mark.parametrize(
    "source",
    [
        {"init": "sys.path.insert(0, 'lib'); import late"},
        {"init": "sys.path.insert(0, 'lib'); import compiled"},
        {"decode": "try: __import__('lib.late')\nexcept Exception: pass"},
    ],
)
def test_a_module_that_the_version_missed_is_refused(source: dict[str, str]) -> None:
    Path("lib").mkdir()
    Path("lib/late.py").touch()
    py_compile.compile("lib/late.py", "lib/compiled.pyc")
    write_plugin(**source)
    with pytest.warns(dpolar.SweepWarning, match=r"(?s)does not cover \S*lib/.* at the top"):
        (point,) = points(run(PLUGGED, plugins=MINE, ebn0_db=-2))
    assert (point["state"], point["frames"]) == ("failed", 0)


def test_a_hang_is_ended_with_all_that_it_started() -> None:
    write_plugin(HANG)
    line = f"run {write_sweep(PLUGGED)} --ebn0-db -2 --threads 1 --plugin mine=mine.py:Mine"
    printed = command(f"{line} --plugin-timeout 2", status=1).stdout
    assert "no answer came in 2 s" in printed
    assert IN_DECODE in printed
    wait_for(lambda: not any(is_running(int(id)) for id in Path("ids").read_text().split()))


@pytest.mark.parametrize(("ending", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_no_process_outlives_the_command(start: Start, ending: int, status: int) -> None:
    write_plugin(HANG)
    running = start(f"run {write_sweep(PLUGGED)} --threads 1 --plugin mine=mine.py:Mine")
    wait_for(Path("ids").exists)
    running.send_signal(ending)
    assert running.wait() == status
    wait_for(lambda: not any(is_running(int(id)) for id in Path("ids").read_text().split()))
    assert {point["reason"] for point in points(dpolar.load())} == {None}


def test_a_hang_holds_up_no_other_sweep(start: Start) -> None:
    write_plugin("open('hung', 'w').close(); time.sleep(1000)")
    Path("mine.py").rename("hanging.py")
    write_plugin()
    address, offers = start_coordinator(start), "--plugin mine=mine:Mine --plugin bad=hanging:Mine"
    start(f"worker --coordinator {address} --threads 1 --plugin-timeout 1h {offers}")
    dpolar.submit(PLUGGED, address, name="hung", decoder="plugin:bad")
    wait_for(Path("hung").exists)
    dpolar.submit(SWEEP, address, decoder=["j-scl", "plugin:mine"])
    wait_for(lambda: dpolar.status("s", address).is_done)
    assert counts(dpolar.status("s", address)) == 2 * counts(run(SWEEP))


def test_a_process_that_is_killed_from_outside_is_replaced() -> None:
    write_plugin("""
        if not os.path.exists("once"):
            open("once", "w").close()
            os.kill(os.getpid(), signal.SIGTERM)
    """)
    assert counts(run(PLUGGED, plugins=MINE)) == counts(run(SWEEP, "other"))


def test_faults_bar_nobody_and_can_be_tried_again(start: Start) -> None:
    write_plugin(
        """
        if self.options.get("random"):
            bits ^= np.random.rand(*bits.shape) < 0.1
        assert os.path.exists("mended") or "fragile" not in self.options
    """
    )
    address = start_coordinator(start)
    for _ in range(2):
        start(f"worker --coordinator {address} --threads 1 --plugin mine=mine.py:Mine")
    wait_for(lambda: len(command_json(f"workers --coordinator {address}")["workers"]) == 2)
    for name in ("random", "fragile"):
        with pytest.warns(dpolar.SweepWarning, match="2 of 2 points failed"):
            dpolar.submit(PLUGGED, address, name=name, options={name: True}, wait=True)
    expected = counts(run(SWEEP))
    assert counts(dpolar.submit(PLUGGED, address, wait=True)) == expected
    Path("mended").touch()
    command(f"resume fragile --coordinator {address}")
    assert counts(dpolar.status("fragile", address, wait=True)) == expected
    workers = command_json(f"workers --coordinator {address}")["workers"]
    assert [worker["reason"] for worker in workers] == [None, None]


@pytest.mark.parametrize(
    ("place", "source", "message"),
    [
        ("mine.py:Mine", {"top": "def ("}, r'(?s)mine\.py", line \d+.*SyntaxError'),
        ("mine.py:Mine", {"inside": "batch_size = 0"}, "batch_size: 0 is not from 1"),
        ("mine.py:Other", {}, r"mine\.py has no class Other"),
        ("other.py:Mine", {}, r"cannot read other\.py"),
        ("other:Mine", {}, "No module named 'other'"),
        ("mine.py", {}, "expected NAME=MODULE:CLASS"),
    ],
)
def test_one_that_cannot_load_is_bad_input(
    place: str, source: dict[str, str], message: str
) -> None:
    write_plugin(**source)
    with pytest.raises(dpolar.BadInput, match=message):
        run(PLUGGED, plugins={"mine": place})
    assert not Path("store").exists()


def test_a_missing_python_is_named() -> None:
    printed = command("worker --plugin mine=mine:Mine --python ./absent", status=2).stderr
    assert "cannot start ./absent" in printed
