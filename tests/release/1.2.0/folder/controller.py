def mine(step):
    """Called after each iteration. It returns the next mutation rate."""
    if step.best > step.parent:  # the best offspring beat its parent
        return step.rate * 1.5
    return max(step.rate / 1.5**0.25, 1 / step.size)
