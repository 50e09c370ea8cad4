"""Run by `make test-slurm`, within scripts/with-slurm."""

import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

from studies import SMOKE, SNAKEMAKE, TINY, new_folder, snakemake, tables

PROFILE = ["--profile", "workflow/profiles/slurm"]


def jobs(folder, fields, rule=""):
    """Those of one folder, by job id. Ids say nothing else: rules are submitted side by side."""
    command = ["squeue", "--noheader", "--states", "all", "--format", f"%i %Z %k {fields}"]
    rows = map(str.split, subprocess.check_output(command, text=True).splitlines())
    return {int(row[0]): row[3:] for row in rows if row[1] == str(folder) and rule in row[2]}


def test_the_smoke_study_gives_the_bytes_of_a_local_run(tmp_path):
    local, remote = new_folder(tmp_path / "local"), new_folder(tmp_path / "remote")
    with ThreadPoolExecutor() as meanwhile:
        on_one_core = meanwhile.submit(snakemake, local, *SMOKE, cores=1)
        where = ["--default-resources", "slurm_partition=other"]
        snakemake(remote, *PROFILE, *where, *SMOKE, cores=None)
    on_one_core.result()
    assert tables(remote) == tables(local)
    submitted = jobs(remote, "%T %P %C %m").values()
    assert 5 <= len(submitted) <= 20  # of 72 jobs
    assert {tuple(row) for row in submitted} == {("COMPLETED", "other", "1", "750M")}


def test_a_cancelled_job_is_tried_again_with_more_memory_and_time(tiny, tmp_path):
    folder = new_folder(tmp_path / "study", TINY)
    with (tmp_path / "log").open("w") as log:
        run = subprocess.Popen([*SNAKEMAKE, *PROFILE], cwd=folder, stdout=log, stderr=log)
    try:
        # Once the batch has written its first level, three quarters of it are still to come.
        while not any(folder.glob("results/tiny/transitions/ruggedness/level_*.csv")):
            assert run.poll() is None, (tmp_path / "log").read_text()
            time.sleep(0.1)
        (victim,) = jobs(folder, "%T", "sample_level")
        subprocess.run(["scancel", str(victim)], check=True)
        assert run.wait(2400) == 0, (tmp_path / "log").read_text()
    finally:
        run.kill()
    assert tables(folder) == tables(tiny)
    attempts = jobs(folder, "%T %m %l", "sample_level")
    assert attempts.pop(victim) == ["CANCELLED", "750M", "24:00"]
    assert list(attempts.values()) == [["COMPLETED", "1500M", "1:36:00"]]
