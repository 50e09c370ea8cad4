"""A problem that breaks Requirement 1, and a state that mends it.

ratebound bound --problem examples/plateau.py:fitness --state examples/plateau.py:state \
    --size 20 --offspring 4
"""


def fitness(bits):
    """The number of ones, but flat over the last three steps before the optimum."""
    size, ones = len(bits), bits.sum()
    return ones if ones == size else min(ones, size - 3)


def state(bits):
    """Strings with the same fitness and the same state must behave alike."""
    return bits.sum()
