"""A study's jobs and a command give the same answer to the same question."""

import re

import pytest

from ratebound import RateboundError, bound, runtime
from ratebound.study.jobs import levels, orders, policies, runs
from ratebound.study.jobs.job import Job
from ratebound.study.plan import Study
from ratebound.support.tables import csv_bytes, read_table

pytestmark = pytest.mark.slow

FUNCTIONS = """
import numpy as np
def jump(bits):
    count = (bits ^ (np.arange(8) % 2)).sum()
    return count + 2 if count <= 6 or count == 8 else 8 - count
def halves(bits):
    return bits[:4].sum(), bits[4:].sum()
def cost(bits):
    return bits.count(0)
"""


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "f.py").write_text(FUNCTIONS)


class Jobs:
    """Runs a study's jobs in this process, on the inputs that its plan gives each."""

    def __init__(self, problem, **options):
        given = {"size": 8, "offspring": 4, "runs": 20, "challenger": None}
        self.study = study = Study(
            given | {"problems": [{"problem": problem, "name": "p"}]} | options
        )
        self.own, self.notes = {"problem": "p"}, []
        if found := study.found(self.own):
            self.run(levels.find_states, {}, [], [], found)
        for level, file in enumerate(study.levels(self.own)):
            self.run(levels.sample_level, {"level": level}, found, [], [file])
        self.inputs = study.states(self.own), study.transitions(self.own)
        if self.inputs[1] != study.levels(self.own):
            made = self.inputs[1] + self.inputs[0]
            self.run(levels.refine_levels, {}, found, study.levels(self.own), made)

    def run(self, work, wildcards, states, transitions, outputs=()):
        wildcards = self.own | wildcards
        settings = orders.order(self.study.config, work.__name__, wildcards)["settings"]
        inputs = [*(("states", f) for f in states), *(("transitions", f) for f in transitions)]
        made = work(Job(work.__name__, wildcards, settings, inputs, notes=self.notes))
        for file, table in zip(outputs, made.values(), strict=False):
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(csv_bytes(table))
        return made

    def bound(self):
        row = self.run(policies.solve_policy, {"offspring": 4}, *self.inputs)["bound"].iloc[0]
        return row["bound"], row["high"] if row["method"] != "exact" else None, row["method"]


def command(problem, **options):
    found = bound(problem, 8, 4, **options)
    return found.bound, found.high, found.method


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        ("plateau:k=3", {"method": "exact", "rates": "continuous", "mutation": "standard"}),
        ("jump:k=2", {"method": "exact", "algorithm": "comma", "rates": "1/n,2/n"}),
        ("ruggedness", {"samples": 16, "seed": 5, "algorithm": "comma"}),
        ("ruggedness", {"iterations": 500, "rates": "1/n,2/n"}),
        ("onemax", {"samples": 8, "precision": 0.02, "minimise": True}),
        ("f.py:cost", {"minimise": True, "bits": "list", "optimum": 0, "samples": 16}),
        ("f.py:jump", {"method": "neighbours", "start_fitness": 4}),
        ("ioh:6:55", {"method": "neighbours", "minimise": True}),
        ("ioh:8", {"method": "neighbours", "state": "f.py:halves"}),
    ],
)
def test_bounds(problem, options):
    assert Jobs(problem, **options).bound() == command(problem, **options)


def test_both_take_all_strings_of_a_small_function_that_cannot_be_sampled():
    jobs = Jobs("ioh:2")
    assert jobs.bound() == command("ioh:2") == command("ioh:2", method="exact")
    assert "So all strings were taken" in " ".join(jobs.notes)
    with pytest.raises(RateboundError, match="breaks Requirement 1"):
        Jobs("ioh:2", method="strengths")


@pytest.mark.long
def test_both_search_again_when_sampling_meets_a_new_level(monkeypatch):
    monkeypatch.setattr("ratebound.problems.blackbox._SEARCH_BUDGET", {"compiled": 16})
    monkeypatch.setattr("ratebound.problems.explore._Search.close", lambda *_: None)
    monkeypatch.setattr("ratebound.estimation.requirement.check_requirement", lambda *_: "")
    jobs = Jobs("f.py:jump")
    first, last = (read_table(files[0]) for files in (jobs.study.found(jobs.own), jobs.inputs[0]))
    assert first["fitness"].max() < last["fitness"].max() == 10
    assert jobs.bound() == command("f.py:jump", method="strengths")
    assert "the search was repeated" in " ".join(jobs.notes)


@pytest.mark.parametrize(
    ("problem", "controller"), [("ruggedness", "hqea"), ("f.py:jump", "drift")]
)
def test_runs(problem, controller):
    jobs = Jobs(problem, controllers={"names": controller, "min_rates": "1/n^2"}, algorithm="comma")
    made = jobs.run(runs.simulate_runs, {"controller": controller, "offspring": 4}, *jobs.inputs)
    found = runtime(problem, 8, 4, controller, runs=20, algorithm="comma", method="strengths")
    assert made["runs"]["iterations"].mean() == found.mean


@pytest.mark.parametrize(
    "options", [{"method": "exact", "precision": 0.1}, {"method": "strengths", "iterations": 99}]
)
def test_what_a_command_refuses_is_said_by_a_study_that_used_to_run(options, caplog):
    with pytest.raises(RateboundError, match="is for the method") as refusal:
        command("onemax", **options)
    Study({"problems": "onemax", **options})
    assert re.sub(" Remove it.", " It is ignored", str(refusal.value)) in caplog.text
