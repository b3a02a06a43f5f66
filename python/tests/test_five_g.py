"""5G's codes, rate matching and modulations."""

import pickle
from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray
from support import CODE, MINE, ROOT, counts, run, write_plugin

import dpolar


def bits(hexadecimal: str, length: int) -> NDArray[np.uint8]:
    whole_bytes = bytes.fromhex(hexadecimal + "0" * (len(hexadecimal) % 2))
    return np.unpackbits(np.frombuffer(whole_bytes, np.uint8))[:length]


def test_the_standards_words_are_sent_and_decoded() -> None:
    lines = (ROOT / "polar/tests/five_g/words.txt").read_text().splitlines()
    rows = [line.split() for line in lines if not line.startswith("#")]
    assert len(rows) > 40
    for standard, k, sent_length, rnti, message, sent in rows:
        code = dpolar.Code(standard=standard, k=int(k), sent_length=int(sent_length), rnti=rnti)
        code = pickle.loads(pickle.dumps(code))
        word = code.encode(bits(message, code.k))
        assert np.array_equal(word, bits(sent, code.sent_length))
        assert np.array_equal(code.decode(9 - 18.0 * word, list_size=2), bits(message, code.k))


@pytest.mark.parametrize("sent_length", [70, 120, 140])
def test_recovered_llrs_suit_the_code_before_its_rate_matching(sent_length: int) -> None:
    code = dpolar.Code(standard="5g-uplink", k=35, sent_length=sent_length)
    whole = dpolar.Code(channel_length=128, k=35, crc=11, information_set=code.information_set)
    sent = code.frames(100, ebn0_db=2, modulation="16qam")
    assert np.array_equal(whole.encode(sent.messages)[:, code.sent_positions], sent.codewords)
    decoded = code.decode(sent.llrs, list_size=4)
    assert np.array_equal(whole.decode(code.recover(sent.llrs), list_size=4), decoded)
    assert 0 < (decoded != sent.messages).any(axis=1).sum() < 100


@pytest.mark.parametrize(
    "keys",
    [
        {"standard": "5g-uplink", "k": 361, "sent_length": 1101},
        {**CODE, "rate_matching": "5g", "sent_length": 100, "modulation": "16qam"},
    ],
)
def test_a_plugin_is_given_the_llrs_that_are_sent(keys: dict[str, Any]) -> None:
    write_plugin()
    built_in = {"decoder": "j-scl" if "p" in keys else "scl", "list_size": 4}
    curves = [built_in, {"decoder": "plugin:mine"}]
    found = counts(run({**keys, "ebn0_db": 1, "frame_errors": 40, "curve": curves}, plugins=MINE))
    assert found[0] == found[1]
