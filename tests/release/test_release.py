"""What users made with earlier releases works with today's code.

Each release has a folder here, of which 1.0.0 is commit f399cc6 and 1.1.0 is commit e26ffa5. In it,
`values.jsonl` is what that release printed for `program.py`, `folder/` is what its `ratebound init`
wrote (less the GA's study, whose table is large), and `results/` is what it published for
`tiny.yaml`. They stand for files that we cannot reach, so they are never brought up to date.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from studies import clone, snakemake

RELEASES = sorted(program.parent for program in Path(__file__).parent.glob("*/program.py"))


def python(folder, *arguments):
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def about(value):
    if isinstance(value, list):
        return list(map(about, value))
    if isinstance(value, dict):
        return {key: about(each) for key, each in value.items()}
    return pytest.approx(value, 1e-6, 1e-9, nan_ok=True) if isinstance(value, float) else value


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def release(request):
    return request.param


@pytest.fixture
def folder(release, tmp_path):
    folder = clone(release / "folder", tmp_path / "study")
    shutil.copytree(release / "results", folder / "results")
    shutil.copy(release / "tiny.yaml", folder)
    return folder


def test_a_program_gets_the_same_values(release, tmp_path):
    printed = python(tmp_path, release / "program.py").splitlines()
    expected = (release / "values.jsonl").read_text().splitlines()
    assert expected
    for line, (now, then) in enumerate(zip(printed, expected, strict=True), 1):
        found = json.loads(now)  # it may have gained fields
        values = json.loads(then)
        if values.get("method") == "iterations":  # its sampler, and so its draws, may change
            assert max(found["low"], values["low"]) < min(found["high"], values["high"]), line
            assert found["evaluations"] > 0, line
            sampled = {"bound", "low", "high", "evaluations"}
            values = {key: values[key] for key in values.keys() - sampled}
        if (values.get("method"), found.get("method")) == ("strengths", "neighbours"):
            # The default for a function has changed. The bound and its interval must stay.
            values = {key: values[key] for key in values.keys() - {"method", "evaluations"}}
        for key, value in values.items():
            gained = key == "std" and value is None  # exact times had none
            assert gained or found[key] == about(value), (line, key)


def test_a_snapshot_verifies_although_the_code_has_changed(folder):
    figure = "results/published/tiny/figures/lower_bounds.pdf"
    printed = python(folder, "-m", "ratebound", "provenance", figure, "--verify")
    assert "Verified" in printed
    assert "The code has changed since" in printed


def test_a_folder_runs_its_config_and_agrees_with_its_snapshot(folder):
    snakemake(folder, "--configfile", "tiny.yaml")
    printed = python(folder, "-m", "ratebound.study.snapshot", "compare", "tiny")
    assert "lower_bounds.csv" in printed
    assert "within sampling error" in printed or "the same bytes" in printed


def test_a_folder_plans_the_study_that_it_came_with(release, folder):
    config, figure = {
        "1.0.0": ("workflow/studies/smoke.yaml", "results/smoke/figures/regrets.pdf"),
        "1.1.0": ("config.yaml", "results/mine/figures/losses.pdf"),  # from `init --small`
        "1.2.0": ("config.yaml", "results/mine/figures/losses.pdf"),
    }[release.name]
    assert figure in snakemake(folder, "--dry-run", "--configfile", config)
