"""A problem of your own: a function from an array of bits to a number, to be maximised.

ratebound bound --problem examples/problem.py:fitness --size 20 --offspring 4
"""


def fitness(bits):
    """Ruggedness about the hidden optimum 100100100…, with real values of at most 0."""
    distance = 0
    for position, bit in enumerate(bits):
        distance += bit != (position % 3 == 0)
    if distance > 0:
        distance += 1 if distance % 2 else -1  # one step from the optimum is worse than two
    return -(distance**0.5)
