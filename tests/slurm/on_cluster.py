"""Run by `make test-slurm`, within scripts/with-slurm."""

import subprocess
import time

import pytest
from studies import SMOKE, SNAKEMAKE, new_folder, tables

PROFILE = ["--profile", "workflow/profiles/slurm", "--default-resources", "slurm_partition=other"]
CANCELLED = "solve_controller"


def jobs(rule=""):
    """By job id. A rule's are found by their comment: ids are given in no fixed order."""
    command = ["squeue", "--noheader", "--states", "all", "--format", "%i %k %T %P %C %m %l"]
    rows = map(str.split, subprocess.check_output(command, text=True).splitlines())
    return {int(row[0]): row[2:] for row in sorted(rows, key=lambda r: int(r[0])) if rule in row[1]}


def run_and_cancel_a_batch(folder, log):
    with log.open("w") as file:
        run = subprocess.Popen([*SNAKEMAKE, *PROFILE, *SMOKE], cwd=folder, stdout=file, stderr=file)
    try:
        # When the batch has written its first table, three of its four jobs are still to come.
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


@pytest.mark.usefixtures("remote")
def test_jobs_go_out_in_batches_to_the_partition_asked_for():
    others = [row for job, row in jobs().items() if job not in jobs(CANCELLED)]
    assert 5 <= len(others) <= 20  # of 72 jobs
    assert {tuple(row[:4]) for row in others} == {("COMPLETED", "other", "1", "750M")}


@pytest.mark.usefixtures("remote")
def test_a_cancelled_job_is_tried_again_with_more_memory_and_time():
    assert list(jobs(CANCELLED).values()) == [
        ["CANCELLED", "other", "1", "750M", "36:00"],
        ["COMPLETED", "other", "1", "1500M", "2:24:00"],
    ]
