"""Min-sum and its widths."""

import numpy as np
import pytest
from support import points, run

import dpolar

CODE = {"channel_length": 64, "k": 32, "list_size": 4, "ebn0_db": 2}
WIDTHS = {"arithmetic": "min-sum", "llr_bits": 3, "fraction_bits": 1}


def test_decode_gives_the_errors_that_a_sweep_counts() -> None:
    result = run({**CODE, **WIDTHS, "decoder": "scl"})
    [point] = points(result)
    frames = dpolar.frames(result, point["frames"])
    assert (frames.code.decode(frames.llrs) != frames.messages).sum() == point["bit_errors"]
    assert 0.5 < point["llr_saturation"] < 0.9

    plain = dpolar.Code(**CODE)
    assert np.array_equal(plain.decode(frames.llrs, **WIDTHS), frames.code.decode(frames.llrs))
    exact = frames.code.decode(frames.llrs, arithmetic="exact")
    assert np.array_equal(exact, plain.decode(frames.llrs))


def test_a_list_has_the_metrics_of_the_manuals_example() -> None:
    code = dpolar.Code(channel_length=4, k=2, information_set=[1, 3], list_size=2)
    found = code.decode([1.3, -0.75, 5.0, -0.4], **{**WIDTHS, "llr_bits": 4}, details=True)
    assert found.metrics.tolist() == [0.0, 0.5]


def test_a_width_that_cannot_work_is_refused() -> None:
    with pytest.raises(dpolar.BadInput, match="from 2 to 16"):
        dpolar.Code(**CODE).decode(np.zeros(64), arithmetic="min-sum", llr_bits=1)
