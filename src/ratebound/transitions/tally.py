"""From a fitness and a label back to a state's number, fast enough for the sampling kernels."""

from typing import Any

import numpy as np

from ratebound.jit import Floats, hash_pair, inline, kernel
from ratebound.problems.states import States

Index = tuple[Any, Floats, Floats]


@kernel
def _fill_slots(fitness: Floats, label: Floats, slots: Any) -> None:
    for state in range(len(fitness)):
        slot = hash_pair(fitness[state], label[state]) & (len(slots) - 1)
        while slots[slot] >= 0:
            slot = (slot + 1) & (len(slots) - 1)
        slots[slot] = state


def index_of(states: States) -> Index:
    """An open-addressing hash table. It is sparse, because a collision is a mispredicted branch."""
    slots = np.full(64 << len(states).bit_length(), -1, dtype=np.int16)
    _fill_slots(states.fitness, states.label, slots)
    return slots, states.fitness, states.label


@inline
def look_up(slots: Any, fitnesses: Floats, labels: Floats, fitness: float, label: float) -> int:
    """The state's number, or -1."""
    slot = np.uint64(hash_pair(fitness, label) & (len(slots) - 1))
    state = slots[slot]
    while state >= 0 and not (
        fitnesses[np.uint16(state)] == fitness and labels[np.uint16(state)] == label
    ):
        slot = (slot + np.uint64(1)) & np.uint64(len(slots) - 1)
        state = slots[slot]
    return state
