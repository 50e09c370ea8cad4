"""Run the workflow as a user does."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

from ratebound.study.folder import init

ROOT = Path(__file__).parents[1]
SNAKEMAKE = [sys.executable, "-m", "snakemake"]
SMOKE = ["--configfile", "workflow/studies/smoke.yaml"]
NO_RECORD = {"all", "whole_study", "check_results"}
TINY = """
study: tiny
size: 4
offspring: [2]
runs: 5
problems: [ruggedness]
method: iterations
iterations: 200
controllers: {names: [ab], min_rates: [1/n]}
challenger: null
figures: [lower_bounds]
"""


def new_folder(folder, config=None):
    init(folder)
    if config:
        (folder / "config.yaml").write_text(config)
    return folder


def clone(folder, to):
    return shutil.copytree(folder, to, symlinks=True)


def snakemake(folder, *arguments, cores=2, ok=True, env=None):
    """All that it printed."""
    command = [*SNAKEMAKE, *["--cores", str(cores)] * bool(cores), *map(str, arguments)]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    done = subprocess.run(command, cwd=folder, env=env, timeout=2400, **streams)
    assert (done.returncode == 0) == ok, done.stdout[-6000:]
    return done.stdout


def planned(folder, *arguments, env=None):
    """The number of jobs that would run, by rule."""
    printed = snakemake(folder, "--dry-run", "--quiet", "rules", *arguments, env=env)
    counts = {rule: int(n) for rule, n in re.findall(r"^(\w+) +(\d+)$", printed, re.MULTILINE)}
    assert counts or "Nothing to be done" in printed, printed
    return {rule: n for rule, n in counts.items() if rule not in {"total", *NO_RECORD}}


def tables(folder):
    found = {str(p.relative_to(folder)): p.read_bytes() for p in folder.glob("results/**/*.csv")}
    assert found
    return found


def first_log(folder):
    return min(folder.glob(".snakemake/log/*.log")).read_text()


def most_local_jobs_at_once(log, rules="(?!all|whole_study)"):
    """`rules` is how their names begin."""
    begun = rf"^localrule {rules}\w+:\n(?: .*\n)*? +jobid: (\d+)"
    running, most = set(), 0
    for started, ended in re.findall(rf"{begun}|^Finished jobid: (\d+)", log, re.MULTILINE):
        running = running | {started} if started else running - {ended}
        most = max(most, len(running))
    return most
