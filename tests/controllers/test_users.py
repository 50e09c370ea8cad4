"""Controllers as people write them get the right time, or a warning."""

import functools
import itertools
import random
import re
import threading
from dataclasses import replace

import numba
import numpy as np
import pytest
from cases import setting

from ratebound import Controller, RateboundError, Step, runtime
from ratebound.algorithms.registry import algorithm_named
from ratebound.controllers import registry
from ratebound.simulate.runs import simulate

pytestmark = pytest.mark.slow

SEEN, CALLS = [], 0


class Cooling:
    __name__ = "cooling"  # the name picks the random stream

    def __init__(self, factor=0.875):
        self.rate, self.factor = 0.5, factor

    def __call__(self, step):
        self.rate = max(self.rate * self.factor, 1 / step.size)
        return self.rate

    def cooling(self, step):
        return self(step)


def cooling(step):
    step.memory[0] = max((step.memory[0] or 0.5) * 0.875, 1 / step.size)
    return step.memory[0]


def steps_of(given, runs=8, **changes):
    controller = replace(registry.load_controller(given, 20), name="any")
    chosen = replace(setting("onemax", 20, 4, "static"), controller=controller, **changes)
    return [run.iterations for run in simulate(chosen, runs, 1)], chosen.notes


def test_every_run_gets_a_fresh_object():
    mine, expected = Cooling(), steps_of(cooling)
    partials = functools.partial(Cooling, 0.875), functools.partial(mine.cooling)
    for given in (mine, Cooling, mine.cooling, Controller(mine), *partials):
        assert steps_of(given) == expected
    assert steps_of(Controller(Cooling, 2)) == steps_of(Controller(cooling, 2)) != expected
    assert (mine.rate, expected[1]) == (0.5, [])


def in_a_global(step):
    global CALLS
    CALLS += 1
    return 0.05 + 0.4 / CALLS


def in_a_closure():
    calls = 0

    def update(step):
        nonlocal calls
        calls += 1
        return 0.05 + 0.4 / calls

    return update


def in_a_generator():
    rates = (0.05 + 0.4 / calls for calls in itertools.count(1))
    return lambda step: next(rates)


class InTheClass:
    calls = 0

    def __call__(self, step):
        InTheClass.calls += 1
        return 0.05 + 0.4 / self.calls


class Locked(Cooling):
    def __init__(self):
        super().__init__()
        self.lock = threading.Lock()


@pytest.mark.parametrize(
    ("given", "warning"),
    [
        (in_a_global, "gave other rates"),
        (in_a_closure(), "gave other rates"),
        (in_a_generator(), "gave other rates"),
        (InTheClass, "gave other rates"),
        (functools.partial(lambda kept, step: kept(step), Cooling()), "gave other rates"),
        (Locked(), "cannot be copied"),
        (lambda step: random.uniform(0.05, 0.1), "draws from random"),
        (lambda step: np.random.uniform(0.05, 0.1), "draws from random"),
        (lambda step: max(1, step.size // (step.parent + 1)), "Every rate .* number of bits"),
        (lambda step: 1e-9, "Every rate .* limits set the result"),
    ],
)
def test_a_doubtful_controller_gets_one_warning(given, warning, caplog):
    (note,) = runtime("onemax", 8, 4, given, runs=5).notes
    assert re.search(warning, note)
    assert note in caplog.text


def test_a_class_needs_no_copy():
    assert steps_of(Locked) == steps_of(cooling)


def test_an_objects_generator_gives_each_run_other_numbers_and_follows_the_seed():
    drawn = []

    class Drawing:
        def __init__(self):
            self.rng = np.random.default_rng(0)

        def __call__(self, step):
            rate = self.rng.uniform(0.05, 0.1)
            drawn.extend([rate] * (step.iteration == 1))
            return rate

    times, notes = steps_of(Drawing)
    assert (len(set(drawn)), notes) == (8, [])
    assert steps_of(Drawing())[0] == times


def test_a_spy_on_a_global_list_sees_each_step_once():
    def spy(step):
        SEEN.append(step)
        return 0.1

    times, notes = steps_of(spy, start_rate=0.3)
    assert (len(SEEN), notes) == (sum(times) - len(times), [])
    assert all(step.rate == (0.3 if step.iteration == 1 else 0.1) for step in SEEN)
    assert all(a.fitness == b.parent for a, b in itertools.pairwise(SEEN) if b.iteration > 1)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (type("Needy", (), {"__init__": lambda self, factor: None}), "Give its arguments defaults"),
        (type("Mute", (), {}), "without __call__"),
    ],
)
def test_a_class_that_makes_no_controller_is_refused(given, cause):
    with pytest.raises(RateboundError, match=cause):
        runtime("onemax", 8, 4, given)


def test_clipped_rates_are_counted():
    times, (note,) = steps_of(lambda step: (0.1, 0.0, 0.2, 0.7)[int(step.iteration) % 4])
    calls = [time - 1 for time in times]
    low, high = (sum((count + shift) // 4 for count in calls) for shift in (3, 1))
    assert "had to be clipped at λ = " in note
    assert f"of {sum(calls):.0f}, {low:.0f} to min_rate (0.0025) and {high:.0f} to max" in note


@numba.njit
def after_selection(step):
    return step.fitness


@pytest.mark.parametrize("elitist", [True, False])
def test_compiled_code_has_the_fitness_and_eleven_fields(elitist, caplog):
    def new(step):
        return 1 / (after_selection(step) + 5)

    def old(step):
        _, _, _, _, parent, best, _, _, _, _, _ = step
        return 1 / ((max(parent, best) if elitist else best) + 5)

    algorithm = algorithm_named("plus" if elitist else "comma")
    assert steps_of(new, algorithm=algorithm) == steps_of(old, algorithm=algorithm)
    assert not caplog.records
    assert Step(*range(11)).fitness == 5


def test_under_minimisation_steps_are_negated_and_messages_are_not():
    usual = setting("onemax", 20, 4, "static").problem
    problem = replace(usual, states=replace(usual.states, sign=-1))
    assert "negated" in runtime("onemax", 8, 4, cooling, runs=2, minimise=True).notes[0]
    with pytest.raises(RateboundError, match=r"at fitness -\d"):
        steps_of(lambda step: None, problem=problem)
