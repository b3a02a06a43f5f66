"""A D-Polar code whose source has memory, which the fast decoder is told through `prior_llrs`.

Each bit of the source is a Markov chain from frame to frame, as a pixel of a video is. The receiver
is taken to have the frame before, and so a prior for every bit.

usage: python examples/markov_source.py
"""

import numpy as np

import dpolar

# The chance of a 1 after a 0, and after a 1.
AFTER = np.array([0.03, 0.6])
# The share of ones in the long run.
P = AFTER[0] / (1 - AFTER[1] + AFTER[0])


class Markov:
    message_length, sent_length = 256, 512

    def __init__(self, memory: bool) -> None:
        self.memory = memory
        self.code = dpolar.Code(
            source_length=256, channel_length=512, k=154, p=P, channel_design_ebn0_db=-3
        )

    def simulate(
        self, rng: np.random.Generator, frames: int, noise: dpolar.Noise
    ) -> tuple[np.ndarray, np.ndarray]:
        before = (rng.random((frames, 256)) < P).astype(np.uint8)
        sent = rng.random((frames, 256)) < AFTER[before]
        received = rng.normal(1.0 - 2.0 * self.code.encode(sent), noise.sigma)
        priors = np.log((1 - AFTER) / AFTER)[before] if self.memory else None
        return sent, self.code.decode(2 * received / noise.sigma**2, list_size=8, prior_llrs=priors)


if __name__ == "__main__":
    sweep = {"name": "markov", "chain": "plugin:markov", "ebn0_db": "-3:0.5:-0.5"}
    sweep |= {"options": [{"memory": False}, {"memory": True}], "stop_below_fer": 5e-3}
    result = dpolar.run(sweep, store="results", plugins={"markov": Markov})
    print(result.gain(fer=1e-2))
