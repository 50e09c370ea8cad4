import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest
from studies import SNAKEMAKE, TINY, clone, new_folder, snakemake, tables

import ratebound

LEVEL = "results/tiny/transitions/ruggedness/level_1.csv"
BOUND = "results/tiny/policies/ruggedness/2/bound.csv"
FIGURE = "results/tiny/figures/lower_bounds.pdf"


def kill_when(folder, file):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    run = subprocess.Popen(
        [*SNAKEMAKE, "--cores", "2"], cwd=folder, start_new_session=True, **quiet
    )
    while not (folder / file).exists():
        assert run.poll() is None
        time.sleep(0.005)
    os.killpg(run.pid, signal.SIGKILL)
    run.wait()


@pytest.mark.long
def test_killed_runs_on_two_cores_end_with_the_bytes_of_one_core(tiny, tmp_path):
    folder, expected = new_folder(tmp_path / "study", TINY), tables(tiny)
    kept = []
    for file in (LEVEL, BOUND, "results/tiny/logs/draw_lower_bounds.log"):
        kill_when(folder, file)
        assert tables(folder).items() <= expected.items()  # whole, or not there
        snakemake(folder, "--unlock")
        kept.append((folder / LEVEL).stat().st_mtime_ns)
    snakemake(folder)
    assert tables(folder) == expected
    assert kept[1] == kept[2] == (folder / LEVEL).stat().st_mtime_ns
    assert ratebound.provenance(folder / FIGURE, verify=True).verified


@pytest.mark.long
def test_a_truncated_table_is_named_and_deleting_it_mends_all(tiny, tmp_path):
    folder = clone(tiny, tmp_path / "study")
    whole = (folder / LEVEL).read_bytes()
    (folder / LEVEL).write_bytes(whole[: whole.rindex(b"\n", 0, -1) + 1])
    assert f"{LEVEL} is not the file that its job wrote" in snakemake(folder, ok=False)
    assert not (folder / BOUND).exists()
    (folder / LEVEL).unlink()
    snakemake(folder)
    assert tables(folder) == tables(tiny)


@pytest.mark.long
def test_a_table_from_another_configuration_is_named(tiny, tmp_path):
    folder = clone(tiny, tmp_path / "study")
    other = LEVEL.replace("tiny", "other")
    snakemake(folder, other, "--config", "study=other", "seed=2")
    shutil.copy(folder / other, folder / LEVEL)
    record = "records/transitions/ruggedness/level_1.csv.json"
    shutil.copy(folder / "results/other" / record, folder / "results/tiny" / record)
    printed = snakemake(folder, ok=False)
    assert f"{LEVEL} was made by another configuration (seed was 2, and is now 1)" in printed


@pytest.mark.long
def test_stale_results_are_caught_without_snakemakes_own_memory(tiny, tmp_path):
    folder = clone(tiny, tmp_path / "study")
    shutil.rmtree(folder / ".snakemake")
    printed = snakemake(folder, "--config", "runs=7", ok=False)
    assert "runs/ruggedness/ab/2.csv was made by another configuration (runs was 5" in printed
    printed = snakemake(folder, "--config", "controllers=[]", ok=False)
    assert "lower_bounds.csv was made by another configuration (controllers.names" in printed


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux's full device")
@pytest.mark.long
def test_a_full_disk_names_the_file_and_leaves_none(tiny, tmp_path):
    folder = clone(tiny, tmp_path / "study")
    (folder / BOUND).with_name(".bound.csv.partial").symlink_to("/dev/full")
    printed = snakemake(folder, "--forcerun", "solve_policy", ok=False)
    assert f"{BOUND} cannot be written: No space left on device" in printed
    assert not (folder / BOUND).exists()


def test_a_bad_config_stops_before_any_job(tmp_path):
    folder = new_folder(tmp_path / "study")
    printed = snakemake(folder, "--config", "ofspring=4", ok=False)
    assert "--config: ofspring is not a key. Did you mean offspring?" in printed
    assert "Traceback" not in printed
    assert not (folder / "results").exists()


@pytest.mark.long
def test_the_recorded_command_makes_a_figure_again(tiny, tmp_path):
    folder = clone(tiny, tmp_path / "study")
    (folder / "config.yaml").write_text("size: 50\nseed: 9\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        command = ratebound.provenance(FIGURE).command.split()
    shutil.rmtree(folder / ".snakemake")
    (folder / FIGURE).write_bytes(b"another")
    assert "records agree" not in snakemake(folder, *command[1:], cores=None)  # none were checked
    assert (folder / FIGURE).read_bytes() == (tiny / FIGURE).read_bytes()


@pytest.mark.long
def test_figures_of_an_earlier_config_are_pointed_out(tiny, tmp_path):
    printed = snakemake(clone(tiny, tmp_path / "study"), "--config", "figures=estimates")
    assert f"{FIGURE} is left from another config" in printed
    assert "estimates.pdf is left" not in printed


MORTAL = """
import os, signal, sys
def rate(step):
    if "--output" in sys.argv:  # in a job
        os.kill(os.getpid(), signal.SIGKILL)
    return 0.25
"""


def test_a_job_that_is_killed_says_so(tmp_path):
    folder = new_folder(tmp_path / "study", TINY.replace("[ab]", "['mortal.py:rate']"))
    (folder / "mortal.py").write_text(MORTAL)
    printed = snakemake(folder, "--until", "simulate_runs", ok=False)
    assert "Signal 9 ended the job" in printed
