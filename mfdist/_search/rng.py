"""Random numbers inside kernels: SplitMix64, with its state in a one-element array."""

import numpy as np

from mfdist._jit import inner_kernel
from mfdist._problems.base import Array


def new_state(rng: np.random.Generator) -> Array:
    return rng.bit_generator.random_raw(1)


@inner_kernel
def uniform(state: Array) -> float:
    """A number in [0, 1)."""
    bits = state[0] + np.uint64(0x9E3779B97F4A7C15)
    state[0] = bits
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inner_kernel
def below(state: Array, count: int) -> int:
    """A whole number from 0 to `count` - 1."""
    return int(uniform(state) * count)
