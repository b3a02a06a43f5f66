"""Dry runs, gains, replays and plots, each against its command."""

from pathlib import Path

import pytest
from matplotlib.colors import to_hex
from support import SWEEP, command, command_json, points, run, write_sweep

import dpolar

TWO_CURVES = {**SWEEP, "ebn0_db": "-4:1:-1", "list_size": [1, 4]}


def test_a_dry_run_stores_nothing_and_takes_off_stored_work() -> None:
    def plans(answer: dpolar.Answer) -> list[str]:
        return [point["plan"] for point in answer.to_dict()["curves"][0]["points"]]

    assert plans(dpolar.dry_run(write_sweep(SWEEP), "store")) == ["run", "run"]
    assert not Path("store").exists()
    run(SWEEP)
    answer = dpolar.dry_run(SWEEP, "store", ebn0_db=[-2, 0])
    assert plans(answer) == ["done", "run"]
    assert "on one core" in repr(answer)


def test_gain_and_replay_are_the_commands() -> None:
    result = run(TWO_CURVES)
    command("export s --store store --curve 2 --format aff3ct -o theirs.txt")
    assert result.gain(fer=0.2).to_dict() == command_json("gain s --store store --fer 0.2")
    shifted = result.gain(fer=0.2, curves=2, overlays={"theirs.txt": 0.5})
    line = "gain s --store store --fer 0.2 --curve 2 --overlay theirs.txt --shift-db 0.5"
    assert shifted.to_dict() == command_json(line)
    assert shifted.to_dict()["gains"][0]["gain"]["db"] == pytest.approx(0.5, abs=0.01)
    with pytest.raises(dpolar.BadInput, match="--ber"):
        result.gain()

    point, line = {"store": "store", "curve": 1, "ebn0_db": -1}, "--curve 1 --ebn0-db -1"
    failures = dpolar.replay("s", **point).to_dict()
    assert failures == command_json(f"replay s --store store {line}")
    frame = failures["failures"][0]["frame"]
    again = dpolar.replay("s", frame, **point, list_size=64).to_dict()
    assert again == command_json(f"replay s --store store {line} --frame {frame} --list-size 64")


def test_a_plot_has_rates_intervals_and_bounds() -> None:
    result = run({**SWEEP, "ebn0_db": [-2, 9], "list_size": [1, 4]}, decoder="scl", max_frames=500)
    ax = result.plot(rate="fer", curves=[2])
    _, _, noisy, clean = points(result)
    (line,), (bars, bounds) = ax.lines, ax.collections
    assert line.get_xydata().tolist() == [[-2, noisy["fer"]]]
    assert bars.get_segments()[0][:, 1].tolist() == noisy["fer_interval"]
    assert bounds.get_offsets().tolist() == [[9, clean["fer_interval"][1]]]
    assert (ax.get_yscale(), line.get_label()) == ("log", "SCL L=4")
    assert result.plot(ax, color="black") is ax
    assert len(ax.lines) == 3


def test_a_plot_marks_each_estimate_lays_overlays_beneath_and_has_no_type_3_font() -> None:
    keys = {"decoder": "scl", "channel_length": 16, "k": 1, "list_size": 2, "ebn0_db": [3, 10]}
    result = run(keys, estimator="auto")
    assert [point["estimator"] for point in points(result)] == ["count", "rare"]
    Path("theirs.dat").write_text("3 0.02\n10 4e-6\n")
    with pytest.warns(dpolar.SweepWarning, match="theirs.dat"):
        ax = result.plot(rate="fer", overlays="theirs.dat")
    own, theirs = ax.lines
    assert theirs.get_zorder() < own.get_zorder()
    (hollow,) = (it for it in ax.collections if [*map(to_hex, it.get_facecolor())] == ["#ffffff"])
    assert hollow.get_offsets().tolist() == [[10, points(result)[1]["fer"]]]
    assert any("estimate" in text.get_text() for text in ax.texts)
    ax.figure.savefig("f.pdf")
    assert b"/Type3" not in Path("f.pdf").read_bytes()
