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


class JointSC:
    batch_size = 256  # NumPy is faster on many frames at once.

    def __init__(self, code: dpolar.Code, source_weight: float = 1.0) -> None:
        self.code, self.source_weight = code, source_weight
        self.partners = dict(zip(code.high_entropy_set, code.information_set, strict=False))

    def decode(self, llrs: np.ndarray) -> np.ndarray:
        frames, p = len(llrs), self.code.p
        source = cancel(np.full((self.code.source_length, frames), np.log((1 - p) / p)))
        channel = cancel(llrs.T.astype(float, order="C"))
        source_llr, channel_llr, position = next(source), next(channel), 0
        try:
            for index in range(self.code.source_length):
                if index not in self.partners:  # It was not sent, so the source alone decides.
                    source_llr = source.send(source_llr < 0)
                    continue
                while position < self.partners[index]:  # Frozen bits are 0.
                    channel_llr, position = channel.send(np.zeros(frames, bool)), position + 1
                bits = channel_llr + self.source_weight * source_llr < 0
                if position + 1 < self.code.channel_length:
                    channel_llr, position = channel.send(bits), position + 1
                source_llr = source.send(bits)
        except StopIteration as last_bit:
            return last_bit.value.T
        raise AssertionError("the source's walk ends at its last bit")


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
