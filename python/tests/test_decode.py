"""Priors, final lists, and LLRs that are probably mistakes."""

import itertools
import runpy
import warnings

import numpy as np
import pytest
from support import CODE, ROOT

import dpolar

DESIGNED = {**CODE, "channel_design_ebn0_db": -2}
PLAIN = {"channel_length": 128, "k": 48, "crc": 11, "channel_construction": "5g", "list_size": 8}


def fer(decoded: np.ndarray, sent: np.ndarray) -> float:
    return float((decoded != sent).any(axis=1).mean())


@pytest.mark.parametrize("decoder", ["j-scl", "sep-scl"])
def test_the_priors_of_p_change_only_ties(decoder: str) -> None:
    code = dpolar.Code(**DESIGNED, decoder=decoder, list_size=4)
    sent, prior = code.frames(3000, ebn0_db=0), np.log(0.93 / 0.07)
    usual = (code.decode(sent.llrs) != sent.messages).any(axis=1)
    for shape in ((64,), (3000, 64)):
        decoded = code.decode(sent.llrs, prior_llrs=np.full(shape, prior))
        # Words of one weight tie, and rounding may turn a tie either way.
        changes = (decoded != sent.messages).any(axis=1).astype(int) - usual
        assert abs(changes.sum()) <= 3 * np.sqrt(np.abs(changes).sum()) < usual.sum() / 2


def test_a_full_list_holds_every_word_with_its_posterior() -> None:
    code = dpolar.Code(source_length=8, channel_length=16, k=5, p=0.2, ebn0_db=0, beam="off")
    llrs = code.frames(70).llrs / 2
    priors = np.random.default_rng(1).normal(0, 1.5, (70, 8))
    found = code.decode(llrs, list_size=256, prior_llrs=priors, details=True)
    assert (found.list_sizes == 256).all()
    assert np.array_equal(found.messages, found.lists[:, 0])
    assert np.array_equal(found.messages, code.decode(llrs, list_size=256, prior_llrs=priors))
    for frame, words in enumerate(found.lists):
        assert set(map(tuple, words)) == set(itertools.product((0, 1), repeat=8))
        costs = words @ priors[frame] + code.encode(words) @ llrs[frame]
        assert found.metrics[frame] == pytest.approx(costs - costs.min(), abs=1e-3)


def test_details_show_the_crc_and_so_llrs_of_the_other_sign() -> None:
    code = dpolar.Code(**PLAIN)
    sent = code.frames(2000, ebn0_db=2)
    found = code.decode(sent.llrs, details=True)
    is_right = (found.messages == sent.messages).all(axis=1)
    assert found.crc_passed[is_right].all()
    assert 0 <= found.crc_passed[~is_right].mean() < 0.1
    assert np.array_equal(found.crc_passed, found.lists_passed.any(axis=1))
    winners = found.lists[np.arange(2000), found.lists_passed.argmax(axis=1)]
    assert np.array_equal(found.messages, winners)
    assert code.decode(-sent.llrs, details=True).crc_passed.mean() < 0.02

    one = code.decode(9 * sent.llrs[0], details=True)
    assert (one.messages.shape, one.lists.shape, one.crc_passed.shape) == ((48,), (8, 48), ())
    assert one.list_sizes < 8
    assert (one.metrics[-1], one.lists_passed[-1]) == (np.inf, False)
    assert code.decode(sent.llrs[:0], details=True).lists.shape == (0, 8, 48)
    with pytest.raises(dpolar.BadInput, match="prior_llrs: a plain code has no source"):
        code.decode(sent.llrs, prior_llrs=np.zeros(48))


@pytest.mark.parametrize("padding", [0, -5])
def test_unsent_bits_are_certain_whatever_is_passed(padding: float) -> None:
    code = dpolar.Code(**{**PLAIN, "channel_construction": "ga"}, sent_length=100, ebn0_db=4)
    sent = code.frames(1000, ebn0_db=4)
    padded = np.pad(sent.llrs[:, :100], ((0, 0), (0, 28)), constant_values=padding)
    assert np.array_equal(code.decode(padded), code.decode(sent.llrs))
    assert fer(code.decode(padded), sent.messages) < 0.01


def test_bits_and_unsigned_values_as_llrs_draw_a_warning() -> None:
    code = dpolar.Code(**PLAIN)
    words = code.frames(3, ebn0_db=0).codewords
    for llrs, cause in [
        (1 - 2 * words, "unsigned"),
        ((1 - 2 * words.astype(np.uint16)).T.T, "unsigned"),
        (4.0 * (1 - 2 * words), "wraps around"),
        ((1 - 2 * words) + np.random.default_rng(0).normal(0, 0.7, words.shape), "wraps around"),
        (0.1 + 0.8 * words, "look like probabilities"),
        (words, "look like bits"),
        (words.astype(float), "look like bits"),
        (words[0].tolist(), "look like bits"),
    ]:
        with pytest.warns(dpolar.SweepWarning, match=cause):
            code.decode(llrs)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for sound in (1.0 - 2 * words, 1 - 2 * words.astype(int), np.zeros(128), np.ones(128)):
            code.decode(sound)


def test_the_markov_example_gains_from_its_priors() -> None:
    chain = runpy.run_path(str(ROOT / "examples/markov_source.py"))["Markov"]
    noise = dpolar.Noise("awgn", sigma=10 ** (1 / 20))
    without, with_memory = (
        fer(*chain(memory).simulate(np.random.default_rng(0), 3000, noise))
        for memory in (False, True)
    )
    assert with_memory < without / 3
