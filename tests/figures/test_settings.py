"""A user's own settings for matplotlib neither reach our figures nor are changed by them."""

import os
import subprocess
import sys

import pytest
from studies import ROOT

pytestmark = pytest.mark.slow

DRAW = """
import hashlib, os, sys
from pathlib import Path
from ratebound.figures.render import render
from ratebound.support.tables import read_table
import matplotlib

matplotlib.rcParams["lines.linewidth"] = float(sys.argv[2])
before = dict(dict.items(matplotlib.rcParams))
figures = Path(sys.argv[1], "results/published/literal/figures")
for name, endings in ("best_rates", [""]), ("heatmaps", ["", ".traces"]):
    tables = [read_table(figures / f"{name}{ending}.csv").head(2000) for ending in endings]
    print([hashlib.sha256(data).hexdigest() for data in render(name, tables).values()])
assert dict(dict.items(matplotlib.rcParams)) == before
print(matplotlib.get_backend(auto_select=False), os.environ.get("MPLBACKEND"))
"""
PERSONAL = "text.usetex: True\nsavefig.bbox: tight\nfigure.dpi: 300\npdf.compression: 0\n"


def draw(folder, width, **variables):
    env = {key: value for key, value in os.environ.items() if key != "MPLBACKEND"} | variables
    command = [sys.executable, "-c", DRAW, ROOT, str(width)]
    return subprocess.check_output(command, cwd=folder, env=env, text=True).splitlines()


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return draw(tmp_path_factory.mktemp("clean"), 1.5)


@pytest.mark.parametrize(("backend", "kept"), [("nonsense", None), ("module://gone",) * 2])
@pytest.mark.long
def test_the_bytes_are_those_of_a_clean_environment(clean, tmp_path, backend, kept):
    (tmp_path / "matplotlibrc").write_text(PERSONAL)
    assert draw(tmp_path, 7, MPLBACKEND=backend) == [*clean[:2], f"{kept} {backend}"]
