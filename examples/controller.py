"""A controller of your own: a function from one iteration's outcome to the next rate.

ratebound runtime --problem ruggedness --size 20 --offspring 4 \
    --controller examples/controller.py:controller
"""


def controller(step):
    """The one-fifth success rule, with a fresh start at 2/n after ten failures in a row."""
    if step.best > step.parent:
        step.memory[0] = 0
        return step.rate * 1.5
    step.memory[0] += 1
    return 2 / step.size if step.memory[0] >= 10 else step.rate / 1.5**0.25
