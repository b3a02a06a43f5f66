"""Plugins that work."""

import json
import os
import subprocess
import sys
import textwrap
from importlib import import_module
from pathlib import Path
from zipfile import ZipFile

import pytest
from support import (
    CODE,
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
    write_sweep,
)

import dpolar


def version(plugin: str | type = "mine.py:Mine") -> str:
    return points(dpolar.submit(PLUGGED, store="store", plugins={"mine": plugin}))[0][
        "plugin_version"
    ]


@pytest.mark.parametrize(
    "keys", [CODE, {"channel_length": 128, "k": 61, "crc": 6, "sent_length": 120}]
)
def test_a_plugin_gives_the_built_in_counts(keys: dict[str, float]) -> None:
    write_plugin()
    built_in = {"decoder": "j-scl" if "p" in keys else "scl", "list_size": [4, 2]}
    plugin = {"decoder": "plugin:mine", "options": [{}, {"list_size": 2}]}
    sweep = {**keys, "ebn0_db": [-1, 0], "frame_errors": 40, "curve": [built_in, plugin]}
    found = counts(run(sweep, plugins=MINE, threads=2))
    assert found[:4] == found[4:]
    assert found[:2] != found[2:4]


def test_a_short_sweep_costs_few_batches() -> None:
    write_plugin("with open('calls', 'a') as calls: calls.write('.')\ntime.sleep(0.05)")
    ((frames, *_),) = counts(run(PLUGGED, plugins=MINE, ebn0_db=-2, frame_errors=10))
    assert len(Path("calls").read_text()) < 3 * frames / 32 + 10


def test_a_worker_may_be_killed_part_way(start: Start) -> None:
    write_plugin(
        """
        if os.path.exists(f"stall-{os.getppid()}"):
            open("stalled", "w").close()
            time.sleep(1000)
        time.sleep(0 if os.path.exists("killed") else 0.02)
    """,
        inside="batch_size = 20",
    )
    address, keys = start_coordinator(start), {"frame_errors": 1500}
    line = f"worker --coordinator {address} --threads 1"
    start(f"{line} --name plain")
    doomed, _ = (start(f"{line} --name {name} --plugin mine=mine:Mine") for name in "ab")

    def workers() -> dict[str, int]:
        listed = command_json(f"workers --coordinator {address}")["workers"]
        assert all(worker["state"] != "barred" for worker in listed)
        return {worker["name"]: worker["frames"] for worker in listed}

    wait_for(lambda: len(workers()) == 3)
    dpolar.submit(PLUGGED | keys, address)
    wait_for(lambda: workers()["a"] > 0)
    Path(f"stall-{doomed.pid}").touch()
    wait_for(Path("stalled").exists)
    doomed.kill()
    Path("killed").touch()
    assert counts(dpolar.status("s", address, wait=True)) == counts(run(SWEEP | keys))
    assert workers()["plain"] == 0


def test_a_decoder_may_depend_on_its_whole_batch() -> None:
    write_plugin(
        "bits = self.code.decode(llrs + 9 * llrs.mean(), list_size=1)", inside="batch_size = 7"
    )
    run(PLUGGED, "resumed", plugins=MINE, max_frames=45)
    resumed = run(PLUGGED, "resumed", plugins=MINE, threads=3)
    assert counts(resumed) == counts(run(PLUGGED, plugins=MINE))
    line = "replay s --store store --ebn0-db -1"
    failure = command_json(line)["failures"][9]
    replayed = command_json(f"{line} --frame {failure['frame']} --plugin mine=mine.py:Mine")
    assert (replayed["bit_errors"], replayed["verdict"]) == (failure["bit_errors"], "wrong")
    assert "--plugin mine=" in command(f"{line} --frame 1", status=2).stderr


def test_replay_tries_a_plugin_on_another_decoders_frame() -> None:
    write_plugin()
    run(SWEEP)
    line = "replay s --store store --ebn0-db -2"
    line += f" --frame {command_json(line)['failures'][0]['frame']}"
    plugin = "--decoder plugin:mine --options list_size=1 --plugin mine=mine.py:Mine"
    found, expected = command_json(f"{line} {plugin}"), command_json(f"{line} --list-size 1")
    for key in ("decoded", "bit_errors", "sent_metric", "decoded_metric"):
        assert found[key] == expected[key]


def test_an_edited_decoder_starts_afresh_and_the_old_counts_are_kept() -> None:
    def write(list_size: int) -> None:
        # Cached bytecode is taken to be fresh if the size and the time agree.
        Path("helper.py").write_text(f"SIZE = {list_size}")
        os.utime("helper.py", (1e9, 1e9))

    write_plugin(top="import helper", init="self.list_size = helper.SIZE")
    write(4)
    subprocess.run([sys.executable, "-m", "py_compile", "helper.py"], check=True)
    first = run(PLUGGED, plugins=MINE)
    write(1)
    assert counts(run(PLUGGED, plugins=MINE)) == counts(run(SWEEP, "other", list_size=1))
    write(4)
    assert points(run(PLUGGED, plugins=MINE)) == points(first)


def test_the_version_follows_the_source_and_not_the_place(monkeypatch: pytest.MonkeyPatch) -> None:
    Path("parts").mkdir()
    Path("parts/late.py").write_text("A = 1")
    Path("declared").write_text("1.0 beta")
    inside = "version = open('declared').read()"
    write_plugin("from parts import late", inside=inside, top="class Other:\n  decode = print")
    versions = [version()]
    assert versions[0].startswith("1.0_beta-")
    Path("moved").mkdir()
    Path("moved/signal.py").write_text(Path("mine.py").read_text())
    assert version("mine:Mine") == version("moved/signal.py:Mine") == versions[0]
    Path("parts/late.py").write_text("A = 2")
    versions.append(version())
    Path("declared").write_text("1.0_beta")
    versions += [version(), version("mine:Other")]
    assert len(set(versions)) == 4


def test_a_worker_keeps_the_version_that_it_started_with() -> None:
    write_plugin(top="text = open(__file__).read(); open(__file__, 'w').write(text + '\\n1 / 0')")
    assert counts(run(PLUGGED, plugins=MINE, threads=2)) == counts(run(SWEEP, "other"))


@pytest.mark.parametrize(
    "top",
    [
        "import good.impl, bad.impl",
        "def later():\n  import good.impl, bad.impl",
        "sys.path.insert(0, 'all.zip'); import zipped_good, zipped_bad",
        """
        from importlib import util
        for folder in ("good", "bad"):
            spec = util.spec_from_file_location("impl", f"{folder}/impl.py")
            spec.loader.exec_module(util.module_from_spec(spec))
        """,
    ],
)
def test_swapping_two_helpers_changes_the_version(top: str) -> None:
    def version_with(**signs: int) -> str:
        with ZipFile("all.zip", "w") as archive:
            for name, sign in signs.items():
                Path(name).mkdir(exist_ok=True)
                Path(name, "impl.py").write_text(f"SIGN = {sign}")
                archive.writestr(f"zipped_{name}.py", f"SIGN = {sign}")
        return version()

    write_plugin(top=top)
    assert version_with(good=1, bad=-1) != version_with(good=-1, bad=1)


def test_helpers_may_be_moved_while_it_runs() -> None:
    Path("parts/inner").mkdir(parents=True)
    for file in ("helper.py", "parts/inner/__init__.py", "parts/inner/late.py"):
        Path(file).write_text("SIZE = 4")
    move = """
        import helper
        for name in filter(os.path.exists, ("helper.py", "parts")):
            os.rename(name, f"old_{name}")
    """
    init = textwrap.dedent(move) + "from parts.inner import late; self.list_size = late.SIZE"
    write_plugin(top="import helper", init=init)
    assert counts(run(PLUGGED, plugins=MINE)) == counts(run(SWEEP, "other"))


def test_a_library_may_load_the_code_that_it_makes() -> None:
    Path("site-packages").mkdir()
    Path("site-packages/jit.py").write_text("""
from importlib import util
def make():
    open("made.py", "w").close()
    spec = util.spec_from_file_location("made", "made.py")
    spec.loader.exec_module(util.module_from_spec(spec))
""")
    write_plugin(
        top="sys.path.append(os.path.abspath('site-packages'))", init="import jit; jit.make()"
    )
    assert counts(run(PLUGGED, plugins=MINE)) == counts(run(SWEEP, "other"))


@pytest.mark.filterwarnings("error")
def test_settings_in_memory_are_not_dropped_silently(monkeypatch: pytest.MonkeyPatch) -> None:
    write_plugin(top="TABLE = np.ones(2); NAMES = {'a', 'b', 'c'}", inside="sign = 1")
    monkeypatch.syspath_prepend(Path("mine.py").rename("in_memory.py").absolute().parent)
    module = import_module("in_memory")
    version(module.Mine)
    module.TABLE[0], module.Mine.sign, module.Mine.added = 5, -1, 2
    with pytest.warns(dpolar.SweepWarning, match=r"TABLE = .*, Mine.sign = -1, Mine.added = 2\."):
        version(module.Mine)


def test_a_sweep_waits_for_the_version_that_it_was_given(start: Start) -> None:
    write_plugin()
    address = start_coordinator(start)
    dpolar.submit(PLUGGED, address, plugins=MINE)
    write_plugin("bits[:] = 0")
    start(f"worker --coordinator {address} --threads 1 --plugin mine=mine.py:Mine")
    wait_for(lambda: "in version" in str(points(dpolar.status("s", address))[0]["waiting"]))
    assert [point["frames"] for point in points(dpolar.status("s", address))] == [0, 0]


def test_what_it_prints_or_reads_corrupts_nothing() -> None:
    write_plugin(
        """
        os.write(1, bytes(range(256)) * 50)
        print("{", file=sys.stderr)
        assert sys.stdin.read() == ""
        llrs[:] = 0
    """,
        top="print('hello'); os.system('echo child')",
    )
    done = command(f"run {write_sweep(PLUGGED)} --threads 2 --plugin mine=mine.py:Mine --json")
    assert counts(json.loads(done.stdout)) == counts(run(SWEEP))
    assert "mine: hello\nmine: child\n" in done.stderr
    assert "\x1b" not in done.stderr
    assert "no worker" not in done.stderr


def test_it_is_sent_nothing_that_tells_the_sent_word() -> None:
    write_plugin(
        init="""
        with open("seen", "ab") as seen:
            seen.write(sys._getframe(2).f_locals["body"] + b"\\n")
    """
    )
    run(PLUGGED, plugins=MINE, seed=987654321, channel_design_ebn0_db=-2)
    (request,) = map(json.loads, set(Path("seen").read_text().splitlines()))
    assert request.keys() == {"code", "options", "point", "message_bits_per_symbol"}
    assert "987654321" not in str(request)
    assert request["code"].keys() == {"source", "information_set", "systematic"}


def test_a_class_must_be_in_a_file_that_can_be_imported() -> None:
    class Local:
        pass

    with pytest.raises(dpolar.BadInput, match=r"%%writefile decoder\.py"):
        version(Local)
    write_plugin()
    with Path("mine.py").open("a") as script:
        script.write(f"import dpolar\ndpolar.run({PLUGGED}, plugins={{'mine': Mine}})")
    done = subprocess.run([sys.executable, "mine.py"], capture_output=True, text=True)
    assert 'only under `if __name__ == "__main__":`' in done.stderr


def test_the_examples_decoder_is_j_scl_with_a_list_of_one() -> None:
    plugins = {"mine": f"{ROOT}/examples/numpy_decoder.py:JointSC"}
    found = counts(run(PLUGGED, plugins=plugins, ebn0_db=-2, max_frames=1000, frame_errors=1000))
    ((_, expected, _, _),) = counts(
        run(SWEEP, list_size=1, ebn0_db=-2, max_frames=1000, frame_errors=1000)
    )
    # Source words of equal weight tie, and rounding then decides.
    assert found[0][1] == pytest.approx(expected, rel=0.03)
