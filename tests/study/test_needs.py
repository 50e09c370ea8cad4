"""Requests, against the times that the published studies' jobs took."""

import json

import pytest
from studies import ROOT

from ratebound.records.store import Store
from ratebound.study.plan import Study
from ratebound.study.sources import merge, read_config


def needs_of(study, rule):
    study.resources(rule)
    return study.needs[rule]


def jobs_of(name):
    """Those of a published study that a cluster would get, each with its rule's needs."""
    store = Store(ROOT / "results/published" / name)
    local = "tabulate", "draw"
    records = [record for record in store.all() if not record["rule"].startswith(local)]
    study = Study(json.loads(store.config(records[0]["config"]).read_text()))
    assert records
    return [(record, needs_of(study, record["rule"])) for record in records]


@pytest.mark.parametrize("name", ["paper", "literal"])
def test_requests_cover_the_published_jobs_without_waste(name):
    for record, needs in jobs_of(name):
        wildcards = record["wildcards"]
        assert 3 * record["seconds"] < 60 * needs.minutes(wildcards), record["file"]
        # Estimates are for a CPU half as fast as the one that published these.
        assert 60 * (needs.minutes(wildcards) - 2) < 30 * record["seconds"], record["file"]
        assert needs.minutes(wildcards) <= needs.minutes({})
        assert 2 * record["memory_mb"] < needs.megabytes(wildcards)


@pytest.mark.parametrize("name", ["ga", "self_adjusting", "field", "pbo"])
def test_the_jobs_of_the_other_studies_fit_their_first_request(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    for record, needs in jobs_of(name):
        assert record["seconds"] < 60 * needs.minutes(record["wildcards"]), record["file"]
        assert record["memory_mb"] < needs.megabytes(record["wildcards"]), record["file"]


def test_a_study_of_half_a_minute_asks_for_minutes():
    study = Study(merge([read_config(ROOT / "workflow/studies/large.yaml")]))
    needs = needs_of(study, "solve_policy")
    assert [needs.batch_size * needs.minutes({}, attempt) for attempt in (1, 2, 3)] == [18, 54, 162]


@pytest.mark.parametrize(("size", "measured"), [(200, 272), (500, 1_199), (1000, 6_213)])
def test_a_sampled_solve_asks_for_twice_the_memory_that_it_took(size, measured):
    """The figures are those of benchmarks/scaling.py."""
    assert 2 < needs_of(Study({"size": size}), "solve_policy").megabytes({}) / measured < 4


@pytest.mark.parametrize(
    ("rule", "more"),
    [
        ("sample_level", {"samples": 10**9}),
        ("sample_level", {"size": 1000}),
        ("simulate_runs", {"runs": 10**4}),
    ],
)
def test_more_work_asks_for_more_time(rule, more):
    assert needs_of(Study(more), rule).minutes({}) >= 4 * needs_of(Study({}), rule).minutes({})
