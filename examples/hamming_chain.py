"""A code that is not polar: the (7, 4) Hamming code with hard decisions, against its closed form.

usage: python examples/hamming_chain.py
"""

import math

import numpy as np

import dpolar

PARITY = np.array([[1, 1, 0], [1, 0, 1], [0, 1, 1], [1, 1, 1]], np.uint8)
GENERATOR = np.hstack([np.eye(4, dtype=np.uint8), PARITY])
# Row i is the syndrome of an error in bit i.
SYNDROMES = np.vstack([PARITY, np.eye(3, dtype=np.uint8)])


class Hamming:
    message_length, sent_length = 4, 7
    batch_size = 4096

    def simulate(
        self, rng: np.random.Generator, frames: int, noise: dpolar.Noise
    ) -> tuple[np.ndarray, np.ndarray]:
        sent = rng.integers(0, 2, (frames, 4), np.uint8)
        symbols = 1.0 - 2.0 * (sent @ GENERATOR % 2)
        received = (rng.normal(symbols, noise.sigma) < 0).astype(np.uint8)
        syndromes = received @ SYNDROMES % 2
        is_wrong = (syndromes[:, None] == PARITY).all(axis=2)
        return sent, received[:, :4] ^ is_wrong


def exact_fer(ebn0_db: float) -> float:
    """The code corrects one flip, and never more."""
    flip = math.erfc(math.sqrt(4 / 7 * 10 ** (ebn0_db / 10))) / 2
    return 1 - (1 - flip) ** 7 - 7 * flip * (1 - flip) ** 6


if __name__ == "__main__":
    sweep = {"name": "hamming", "chain": "plugin:hamming", "ebn0_db": "0:2:8", "frame_errors": 1000}
    result = dpolar.run(sweep, store="results", plugins={"hamming": Hamming})
    for point in result.to_dict()["sweeps"][0]["curves"][0]["points"]:
        ebn0_db, (low, high) = point["ebn0_db"], point["fer_interval"]
        print(f"{ebn0_db} dB: FER {low:.2e} to {high:.2e}, exactly {exact_fer(ebn0_db):.2e}")
