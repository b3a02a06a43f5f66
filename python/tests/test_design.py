"""Designing a code."""

from pathlib import Path
from typing import Any

import numpy as np
import pytest
from support import command_json, points, run

import dpolar

SIZE: dict[str, Any] = {"source_length": 16, "channel_length": 32, "p": 0.07, "list_size": 2}


def test_a_design_is_the_commands_and_can_be_used() -> None:
    found = dpolar.design("mine.toml", **SIZE, ebn0_db=np.float64(-1), progress=False)
    size = "--source-length 16 --channel-length 32 --p 0.07 --list-size 2"
    report = command_json(f"design {size} --ebn0-db -1.0 --store cli")
    assert found.to_dict() == report
    assert Path("mine.toml").read_text() == found.sweep_file
    assert "floor" in repr(found)

    winner = report["designed" if report["is_designed"] else "construction"]
    assert points(run(found.sweep))[0]["fer"] == winner["fer"]["value"]
    assert found.code.k == winner["k"]
    message = np.eye(16, dtype=np.uint8)[3]
    assert (found.code.decode(10 - 20.0 * found.code.encode(message)) == message).all()


def test_a_goal_out_of_reach_warns_and_bad_input_raises() -> None:
    with pytest.warns(dpolar.SweepWarning, match="beyond the channel's capacity"):
        assert dpolar.design(**SIZE, ebn0_db=-15, progress=False).unmet
    for keys, message in [
        ({"fer": 1e-2, "crc": 6}, "the design chooses the code"),
        ({"fer": 1e-2, "k": [8, 9]}, "one value for each key"),
        ({"fer": 1e-2, "lists": 4}, "lists"),
    ]:
        with pytest.raises(dpolar.BadInput, match=message):
            dpolar.design(**SIZE, **keys)
