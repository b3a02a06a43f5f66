"""Precoded codes."""

import pickle
from typing import Any

import numpy as np
import pytest
from support import CODE, MINE, counts, run, write_plugin

import dpolar

PAC = {"channel_length": 64, "k": 32, "channel_construction": "rm", "precoder": "0o133"}


def test_a_pac_code_is_encoded_as_published() -> None:
    code = dpolar.Code(**{**PAC, "channel_length": 8, "k": 4}, ebn0_db=0)
    assert code.encode([1, 0, 1, 1]).tolist() == [1, 1, 0, 0, 0, 0, 1, 1]
    assert code.decode([-1, -1, 1, 1, 1, 1, -1, -1]).tolist() == [1, 0, 1, 1]
    assert (code.precoder, code.dynamic_frozen) == ("1011011", ())


def test_constraints_hold_in_the_transform_of_a_codeword() -> None:
    code = dpolar.Code(
        channel_length=4, k=2, information_set=[1, 3], dynamic_frozen=np.array([[2, 1]])
    )
    assert code.dynamic_frozen == ((1, 2),)
    # The rows 1 and 2 of G are 1100 and 1010.
    assert pickle.loads(pickle.dumps(code)).encode([1, 0]).tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize(
    "keys", [{**PAC, "dynamic_frozen": [[15, 16]]}, {**CODE, "precoder": "recursive"}]
)
def test_a_plugin_is_told_the_precoding(keys: dict[str, Any]) -> None:
    write_plugin()
    built_in = {"decoder": "j-scl" if "p" in keys else "scl", "list_size": 4}
    curves = [built_in, {"decoder": "plugin:mine"}]
    found = counts(run({**keys, "ebn0_db": 0, "frame_errors": 40, "curve": curves}, plugins=MINE))
    assert found[0] == found[1]
