"""Random numbers that depend only on the seed, the replica and the round, never on the rank."""

from enum import IntEnum

import numpy as np


class Purpose(IntEnum):
    START = 0
    ORDER = 1
    SWAPS = 2
    EXCHANGE = 3
    SHEETS = 4
    SHAPING = 5
    TRIMMING = 6


def stream(seed: int, purpose: Purpose, *counters: int) -> np.random.Generator:
    sequence = np.random.SeedSequence(seed, spawn_key=(purpose, *counters))
    return np.random.Generator(np.random.PCG64(sequence))
