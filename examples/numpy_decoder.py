"""A decoder in NumPy, swept against the built-in J-SCL. It writes numpy_decoder.png.

The decoder is joint successive cancellation: it walks the channel code and the source code side
by side, and decides each bit that they share from the sum of their two LLRs.
"""

from collections.abc import Generator

import numpy as np

import dpolar


def cancel(llrs: np.ndarray) -> Generator[np.ndarray, np.ndarray, np.ndarray]:
    """Yields the LLRs of each bit in turn, is sent the decisions, and returns the codewords."""
    if len(llrs) == 1:
        return (yield llrs[0])[np.newaxis]
    a, b = np.split(llrs, 2)
    left = yield from cancel(np.logaddexp(0, a + b) - np.logaddexp(a, b))
    right = yield from cancel(np.where(left, b - a, b + a))
    return np.concatenate([left ^ right, right])


class Walk:
    """Successive cancellation of one code, a bit at a time. Each column is a frame."""

    def __init__(self, llrs: np.ndarray) -> None:
        self.steps, self.position = cancel(llrs), 0
        self.llr = next(self.steps)

    def decide(self, bits: np.ndarray) -> None:
        self.position += 1
        try:
            self.llr = self.steps.send(bits)
        except StopIteration as end:
            self.words = end.value


class JointSC:
    batch_size = 256  # NumPy is faster on many frames at once.

    def __init__(self, code: dpolar.Code, source_weight: float = 1.0) -> None:
        self.code, self.source_weight = code, source_weight

    def decode(self, llrs: np.ndarray) -> np.ndarray:
        code, frames = self.code, len(llrs)
        channel = Walk(llrs.T.astype(float, order="C"))
        source = Walk(np.full((code.source_length, frames), np.log((1 - code.p) / code.p)))
        for shared, carrier in zip(code.high_entropy_set, code.information_set, strict=False):
            while source.position < shared:  # These bits were not sent, so the source decides.
                source.decide(source.llr < 0)
            while channel.position < carrier:  # These are frozen to 0.
                channel.decide(np.zeros(frames, bool))
            bits = channel.llr + self.source_weight * source.llr < 0
            channel.decide(bits)
            source.decide(bits)
        while source.position < code.source_length:
            source.decide(source.llr < 0)
        return source.words.T


if __name__ == "__main__":
    sweep = {
        "name": "numpy_decoder",
        "source_length": 128,
        "channel_length": 256,
        "k": 77,
        "p": 0.07,
        "ebn0_db": "-3:1:0",
        "curve": [
            {"label": "NumPy, joint", "decoder": "plugin:sc"},
            {"label": "NumPy, separate", "decoder": "plugin:sc", "options": {"source_weight": 0}},
            {"decoder": "j-scl", "list_size": 8},
        ],
    }
    result = dpolar.run(sweep, plugins={"sc": JointSC})
    print(result)
    result.plot().figure.savefig("numpy_decoder.png")
