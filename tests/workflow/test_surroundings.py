"""Snakemake's own flags, and other ways to call it. `tiny` has all its results already."""

import re
import shutil
import tomllib

import pytest
import yaml
from studies import (
    ROOT,
    TINY,
    clone,
    most_local_jobs_at_once,
    new_folder,
    planned,
    snakemake,
    tables,
)

BOUND = "results/tiny/policies/ruggedness/2/bound.csv"
IMPORTER = """
config["theirs"] = 1

module first:
    snakefile: "study/Snakefile"

module second:
    snakefile: "study/Snakefile"
    config: {"seed": 2, "method": "exact"}
    prefix: "second"

use rule * from first as first_*
use rule * from second as second_*

assert config == {"theirs": 1}
"""
DEPLOYED = """
configfile: "config/config.yaml"

module ratebound:
    snakefile: "ROOT/workflow/Snakefile"
    config: config

use rule * from ratebound

rule wide:
    output: "wide"
    threads: 8
    shell: "touch {output}"
"""


def test_repeated_flags_all_count(tmp_path):
    folder = new_folder(tmp_path / "study", TINY)
    (folder / "a.yaml").write_text("size: 6\noffspring: [2, 3]")
    (folder / "b.yaml").write_text("offspring: [2, 3, 4]")
    files = "--configfile", "a.yaml", "--configfile=b.yaml"
    flags = "--config", "controllers=ab,static", "-C", "figures=lower_bounds,best_rates"
    jobs = planned(folder, *files, *flags, "--directory", tmp_path / "elsewhere")
    assert (jobs["sample_level"], jobs["simulate_runs"], jobs["draw_best_rates"]) == (6, 3 * 2, 1)
    assert not (tmp_path / "elsewhere/results").exists()


def test_a_directory_may_have_a_config_of_its_own(tmp_path):
    (tmp_path / "own").mkdir()
    (tmp_path / "own/config.yaml").write_text(TINY.replace("size: 4", "size: 5"))
    assert planned(new_folder(tmp_path / "study", TINY), "-d", "../own")["sample_level"] == 5


@pytest.mark.long
def test_another_directory_and_no_hooks_give_the_same_tables(tiny, tmp_path):
    folder = new_folder(tmp_path / "study", TINY)
    shutil.copytree(tiny / "results", tmp_path / "there/results")
    shutil.rmtree(tmp_path / "there/results/tiny/records/configs")
    printed = snakemake(folder, "--no-hooks", "-d", "../there", "--forcerun", "draw_lower_bounds")
    assert "records agree" in printed
    assert tables(tmp_path / "there") == tables(tiny)
    assert not (folder / "results").exists()


@pytest.mark.long
def test_two_studies_as_modules_of_another_workflow(tiny, tmp_path):
    new_folder(tmp_path / "study", TINY)
    (tmp_path / "Snakefile").write_text(IMPORTER)
    (tmp_path / "config.yaml").write_text("not: ours")
    level = "results/tiny/transitions/ruggedness/level_1.csv"
    snakemake(tmp_path, level, f"second/{BOUND}")
    assert (tmp_path / level).read_bytes() == (tiny / level).read_bytes()
    assert "exact" in (tmp_path / "second" / BOUND).read_text()


@pytest.mark.parametrize("file", ["config.yaml", "mine.yaml"])
def test_a_syntax_error_has_a_file_and_a_line(tmp_path, file):
    folder = new_folder(tmp_path / "study", TINY)
    (folder / "mine.yaml").write_text("runs: 5")
    (folder / file).write_text("size: 4\nruns: 5\n  seed: 2\n")
    printed = snakemake(folder, "--configfile", "mine.yaml", ok=False)
    assert f"{file}, line 3: " in printed
    assert "Traceback" not in printed


@pytest.mark.long
def test_a_profile_may_name_the_batches_itself(tiny, tmp_path):
    """As those in the folders of version 1.0 do."""
    folder = clone(tiny, tmp_path / "study")
    with (folder / "workflow/profiles/slurm/config.yaml").open("a") as profile:
        profile.write("cores: 1\nmax-threads: 1\ngroups: {sample_level: levels}\n")
        profile.write("group-components: {levels: 2}\n")
    printed = snakemake(folder, "--profile", "workflow/profiles/slurm", "--dry-run", "--forceall")
    assert printed.count("Group job levels ") == 2


def test_a_local_dry_run_lists_no_batches(tiny):
    printed = snakemake(tiny, "--dry-run", "--forceall", "--jobs", "4", cores=None)
    assert "rule sample_level:" in printed
    assert "Group job" not in printed


def test_a_batch_runs_its_jobs_in_turn_on_a_node_of_several_cpus(tiny, tmp_path):
    """It has asked for the memory of one. These are the flags with which a node starts it."""
    batch = "--target-jobs", *(f"sample_level:problem=ruggedness,level={each}" for each in (0, 1))
    flags = "--allowed-rules", "sample_level", "--force", "--nolock", "--mode", "remote"
    printed = snakemake(clone(tiny, tmp_path / "study"), *batch, *flags, "--verbose", cores="all")
    assert printed.count("Finished jobid") == 2
    assert most_local_jobs_at_once(printed) == 1


def test_as_the_catalogue_deploys_it_and_beside_a_rule_of_eight_threads(tmp_path):
    shutil.copytree(ROOT / "config", tmp_path / "config")
    (tmp_path / "Snakefile").write_text(DEPLOYED.replace("ROOT", str(ROOT)))
    flags = "--dry-run", "--profile", ROOT / "workflow/profiles/slurm"
    printed = snakemake(tmp_path, "wide", BOUND.replace("tiny", "paper"), *flags, cores=8)
    assert printed.count("Group job levels ") == 5
    assert re.findall(r"threads: (\d+)", printed) == ["8"]


def test_the_report_takes_a_stylesheet_and_can_be_quiet(tiny, tmp_path):
    page, style = tmp_path / "page.html", tmp_path / "style.css"
    style.write_text("h1 { color: hotpink }")
    printed = snakemake(tiny, "--report", page, "--report-stylesheet", style, "--quiet", "all")
    assert "hotpink" in page.read_text()
    assert 'download="lower_bounds.csv"' in page.read_text()  # it is our page
    assert [line for line in printed.splitlines() if not line.startswith("Using ")] == []


def test_the_conda_environment_has_every_dependency_as_it_is_locked():
    pins = yaml.safe_load((ROOT / "workflow/envs/ratebound.yaml").read_text())["dependencies"][-1]
    locked = re.findall(r"^\S+==\S+", (ROOT / "requirements.lock").read_text(), re.MULTILINE)
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert set(pins["pip"]) <= set(locked)
    assert {each.split(">=")[0] for each in needed} <= {pin.split("==")[0] for pin in pins["pip"]}
