def fitness(bits):
    """`bits` is an array of zeros and ones. Higher is better."""
    zeros = len(bits) - bits.sum()
    if zeros in (5, 6):  # a bump: five zeros are worse than six, so it takes two flips at once
        return zeros - 11
    return -zeros
