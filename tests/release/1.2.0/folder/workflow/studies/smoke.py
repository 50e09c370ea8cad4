"""The smoke study's black box."""


def fitness(bits):
    """Three levels: none, one or both of the first two bits are zero."""
    return 2 - bits[0] - bits[1]
