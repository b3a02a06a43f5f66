"""Processes that were forked after a store was opened."""

import multiprocessing

import pytest

import dpolar

SWEEP = {"decoder": "scl", "channel_length": 8, "k": 4, "list_size": 1, "ebn0_db": -9}


def first_point(result: dpolar.Result) -> dict[str, int]:
    return result.to_dict()["sweeps"][0]["curves"][0]["points"][0]


def errors_in(store: str) -> int:
    return first_point(dpolar.load(store))["frame_errors"]


def run_into(store: str) -> int:
    return first_point(dpolar.run(SWEEP, store, progress=False))["frames"]


def test_a_pool_loads_and_runs_after_its_parent_has() -> None:
    for store in ("first", "second"):
        dpolar.run(SWEEP, store, frame_errors=1_000_000, progress=False)
    frames = run_into("parent")
    assert errors_in("first") == 1_000_000
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(errors_in, ["first", "second"]).get(120) == [1_000_000] * 2
        assert pool.map_async(run_into, ["a", "b"]).get(120) == [frames] * 2
        with pytest.raises(dpolar.BadInput, match="no store at nowhere"):
            pool.apply_async(errors_in, ["nowhere"]).get(120)
