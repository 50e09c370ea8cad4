"""Run by `make test-slurm`, within scripts/with-slurm. Three more SLURMs run beside that one."""

import os
import shlex
import subprocess
import time
from collections import Counter

import pytest
from studies import (
    ROOT,
    SMOKE,
    SNAKEMAKE,
    TINY,
    first_log,
    most_local_jobs_at_once,
    new_folder,
    tables,
)

from ratebound.support.tables import read_table

PROFILE = ["--profile", "workflow/profiles/slurm"]
CANCELLED = "solve_controller"
SQUEUE = ["squeue", "--noheader", "--states", "all", "--format", "%i %k %T %P %C %m %l"]
NAME = 'Ann\'s "$HOME" `id`'
ONE_JOB = shlex.join([*SNAKEMAKE, *PROFILE, "results/tiny/runs/ruggedness/ab/exact.csv"])
HABITS = [
    *("--cores", "32", "--group-components", "levels=2"),
    *("--default-resources", "slurm_partition=all", "--resources", "runtime=12", "mem_mb=600"),
    *("--config", f"problems=[{{problem: ruggedness, name: {NAME}}}]", "--config", "offspring=2,3"),
    *("--set-resources", "solve_controller:slurm_partition=other", "--no-hooks"),
]
# By scenario: how its SLURM is set up, and what is run there.
SCENARIOS = {
    "habits": ({}, f"{shlex.join([*SNAKEMAKE, *PROFILE, *HABITS])} && {shlex.join(SQUEUE)} >jobs"),
    # Snakemake is held still from its submission until SLURM has forgotten that job.
    "sacct": (
        {"MIN_JOB_AGE": "15", "ACCOUNTING": "1"},
        f"""{ONE_JOB} &
        until [[ $(squeue --noheader) ]]; do kill -0 $! || exit; sleep 0.2; done
        kill -STOP $!
        while [[ $(squeue --noheader --states all) ]]; do sleep 1; done
        kill -CONT $!
        wait $!""",
    ),
    "no sacct": ({"MIN_JOB_AGE": "180"}, ONE_JOB),
}


def jobs(rule="", listed=None):
    """By job id. A rule's are found by their comment: ids are given in no fixed order."""
    rows = map(str.split, (listed or subprocess.check_output(SQUEUE, text=True)).splitlines())
    return {int(row[0]): row[2:] for row in sorted(rows, key=lambda r: int(r[0])) if rule in row[1]}


@pytest.fixture(scope="module", autouse=True)
def scenario(tmp_path_factory):
    """All start at once, as they mostly wait. Gives the folder of one when it has ended well."""
    home, runs = tmp_path_factory.mktemp("scenarios") / "Ann's studies", {}
    for name, (variables, script) in SCENARIOS.items():
        folder = new_folder(home / name, TINY)
        with (folder / "log").open("w") as log:
            runs[name] = subprocess.Popen(
                [ROOT / "scripts/with-slurm", "bash", "-c", script],
                cwd=folder,
                env=os.environ | {"ACCOUNTING": ""} | variables,
                stdout=log,
                stderr=log,
            )

    def finished(name):
        assert runs[name].wait(600) == 0, (home / name / "log").read_text()
        return home / name

    yield finished
    for run in runs.values():
        run.kill()


def run_and_cancel_a_batch(folder, log):
    command = [*SNAKEMAKE, *PROFILE, "--default-resources", "slurm_partition=other", *SMOKE]
    with log.open("w") as file:
        run = subprocess.Popen(command, cwd=folder, stdout=file, stderr=file)
    try:
        # When the batch has written its first table, most of its jobs are still to come.
        while not any(folder.glob("results/smoke/runs/*/*/exact.csv")):
            assert run.poll() is None, log.read_text()
            time.sleep(0.1)
        (victim,) = jobs(CANCELLED)
        subprocess.run(["scancel", str(victim)], check=True)
        assert run.wait(2400) == 0, log.read_text()
    finally:
        run.kill()


@pytest.fixture(scope="module")
def remote(tmp_path_factory):
    """A folder in which the smoke study has run on SLURM."""
    home = tmp_path_factory.mktemp("slurm")
    run_and_cancel_a_batch(new_folder(home / "study"), home / "log")
    return home / "study"


def test_the_smoke_study_gives_the_bytes_of_a_local_run(remote, smoke):
    assert tables(remote) == tables(smoke)
    assert "MinJobAge" not in (remote.parent / "log").read_text()


def test_drawing_keeps_to_the_local_cores(remote):
    assert most_local_jobs_at_once(first_log(remote), "(?:draw|tabulate)") == 2


@pytest.mark.usefixtures("remote")
def test_jobs_go_out_in_batches_to_the_partition_asked_for():
    others = [row for job, row in jobs().items() if job not in jobs(CANCELLED)]
    # These have 16, 21, 2, 9 and 9 jobs, and a batch holds 20, 10, 6, 4 and 4.
    rules = "sample_level", "simulate_runs", "try_constants", "spend_budget", "choose_portfolios"
    assert [len(jobs(rule)) for rule in rules] == [1, 3, 1, 3, 3]
    assert {tuple(row[:4]) for row in others} == {("COMPLETED", "other", "1", "750M")}


@pytest.mark.usefixtures("remote")
def test_a_cancelled_job_is_tried_again_with_more_memory_and_time():
    assert list(jobs(CANCELLED).values()) == [
        ["CANCELLED", "other", "1", "750M", "12:00"],
        ["COMPLETED", "other", "1", "1500M", "36:00"],
    ]


def requests(scenario, rule):
    listed = (scenario("habits") / "jobs").read_text()
    return Counter(" ".join(row[1:]) for row in jobs(rule, listed).values())


def test_a_batch_has_one_cpu_and_the_time_of_all_its_jobs_in_a_partition_named_all(scenario):
    assert requests(scenario, "sample_level") == {"all 1 600M 4:00": 2}
    assert requests(scenario, "solve_controller") == {"other 1 600M 2:00": 1}


def test_changing_one_batch_leaves_the_others(scenario):
    assert requests(scenario, "solve_policy") == {"all 1 600M 4:00": 1}


def test_quotes_in_the_config_reach_the_jobs(scenario):
    (bound,) = scenario("habits").glob("results/tiny/policies/*/3/bound.csv")
    assert read_table(bound)["problem"].tolist() == [NAME]


HELD = ["--jobs", "2", "--default-resources", "slurm_extra='--hold'"]
LONG = ["--config", "method=strengths", "samples=1e9", "size=100", "--until", "sample_level"]
IMPORTER = """
module bounds:
    snakefile: "study/Snakefile"

use rule * from bounds as bounds_*

rule wide:
    output: "wide"
    threads: 2
    resources: mem_mb=100, runtime=1
    shell: "touch {output}"
"""


def first_two_requests(folder, *flags):
    """The jobs are held in the queue, and never run."""
    before, run = jobs(), subprocess.Popen([*SNAKEMAKE, *flags], cwd=folder)
    try:
        while len(new := [row for job, row in jobs().items() if job not in before]) < 2:
            assert run.poll() is None
            time.sleep(0.2)
    finally:
        run.kill()
    return sorted(" ".join(row[1:]) for row in new)


@pytest.mark.parametrize(("cap", "minutes"), [([], 20), (["--resources", "runtime=7"], 7)])
def test_long_jobs_are_held_to_the_partitions_limit_and_the_users(tmp_path, cap, minutes):
    flags = *PROFILE, *HELD, "slurm_partition=all", *cap, *LONG
    asked = first_two_requests(new_folder(tmp_path / "study", TINY), *flags)
    assert asked == [f"all 1 750M {minutes}:00"] * 2


def test_the_limit_is_that_of_the_partition_which_the_plugin_picks(tmp_path):
    folder = new_folder(tmp_path / "study", TINY)
    (folder / "p.yaml").write_text("partitions: {all: {max_runtime: 20}, other: {max_runtime: 45}}")
    flags = *PROFILE, *HELD, "--slurm-partition-config", "p.yaml", *LONG
    assert first_two_requests(folder, *flags) == ["other 1 750M 45:00"] * 2


def test_an_importers_rule_keeps_its_threads(tmp_path):
    new_folder(tmp_path / "study", TINY)
    (tmp_path / "Snakefile").write_text(IMPORTER)
    targets = "wide", "results/tiny/policies/ruggedness/2/bound.csv"
    asked = first_two_requests(tmp_path, *targets, "--profile", f"study/{PROFILE[1]}", *HELD)
    assert asked == ["main 1 750M 8:00", "main 2 100M 1:00"]


def test_a_job_that_squeue_has_forgotten_is_seen_by_sacct(scenario):
    assert "Warning" not in (scenario("sacct") / "log").read_text()
    assert tables(scenario("sacct"))


def test_a_forgetful_slurm_without_sacct_gets_a_warning(scenario):
    assert "forgets a finished job after 180 s" in (scenario("no sacct") / "log").read_text()
