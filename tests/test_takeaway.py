"""Sweeps, printed tables, `out` and plots."""

import io
import json
import shlex
from pathlib import Path

import pandas as pd
import pytest
from studies import ROOT

import ratebound
from ratebound import RateboundError, bound, cli, plots, runtime
from ratebound.study.plan import Study
from ratebound.support.tables import read_table

pytestmark = pytest.mark.slow

PAPER = ROOT / "results/published/paper"


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text("def rate(step): return 2 / step.size\n")

    def command(line, status=0):
        with pytest.raises(SystemExit) as stop:
            cli.main(shlex.split(line))
        out, err = capsys.readouterr()
        assert stop.value.code == status, err
        return err if status else out

    return command


def test_a_sweep_is_its_cases_one_by_one(run):
    lines = run("bound --problem ruggedness --size 6,9 --offspring 1,3 --json").splitlines()
    expected = [(n, k, bound("ruggedness", n, k).bound) for n in (6, 9) for k in (1, 3)]
    assert [(j["size"], j["offspring"], j["bound"]) for j in map(json.loads, lines)] == expected
    table = bound("ruggedness", range(6, 10, 3), [1, 3])
    assert list(table[["size", "offspring", "bound"]].itertuples(False, None)) == expected


def test_a_sweep_is_checked_before_it_begins(run):
    assert "size is '0'" in run("bound --problem onemax --size 5,0 --offspring 1", status=2)


def test_a_study_sweeps_sizes():
    study = Study({"size": "12, 8", "problems": ["onemax", {"problem": "jump:k=2", "size": 6}]})
    sizes = {entry["name"]: entry["size"] for entry in study.config["problems"]}
    assert sizes == {"onemax_8": 8, "onemax_12": 12, "jump:k=2_6": 6}
    assert len(study.gathered("sizes")) > 0
    assert not any("jump" in str(path) for path in study.gathered("sizes"))
    assert "sizes" in study.config["figures"]


def test_a_printed_policy_takes_the_time_of_the_bound(run):
    asked = "--problem ruggedness --size 9 --offspring 2"
    Path("policy.csv").write_text(run(f"bound {asked} --print-policy"))
    again = json.loads(run(f"runtime {asked} --controller table:policy.csv --json"))
    assert again["mean"] == pytest.approx(bound("ruggedness", 9, 2).bound, rel=1e-12)


def test_printed_runs_have_the_mean(run):
    asked = "runtime --problem onemax --size 9 --offspring 2 --controller ab"
    runs = pd.read_csv(io.StringIO(run(f"{asked} --print-runs")))
    assert runs["iterations"].mean() == runtime("onemax", 9, 2, "ab").mean
    assert "no runs" in run(f"{asked} --exact --print-runs", status=2)


def test_out_can_be_audited_and_made_again(run, tmp_path):
    run("bound --problem onemax --size 6,9 --choose-offspring 1,2 --out there")
    mine = f"{tmp_path}/mine.py:rate"
    run(f"runtime --problem onemax --size 9 --offspring 2 --controller {mine} --out there")
    files = {file.name: file.read_bytes() for file in Path("there").glob("[!.]*.*")}
    stems = "bound", "policy", "runtime", "runs"
    assert files.keys() == {f"{stem}.{kind}" for stem in stems for kind in ("csv", "pdf", "png")}
    assert str(tmp_path) not in "".join(p.read_text() for p in Path("there").rglob("*.json"))
    assert all(ratebound.provenance(f"there/{name}", verify=True).verified for name in files)
    run(ratebound.provenance("there/runs.pdf").command.removeprefix("ratebound"))
    assert {name: Path("there", name).read_bytes() for name in files} == files
    Path("mine.py").write_text("def rate(step): return 0.5\n")
    assert "mine.py has changed" in ratebound.provenance("there/runs.pdf", verify=True).faults[0]
    Path("there/bound.csv").write_text("my notes")
    assert "was edited" in ratebound.provenance("there/bound.png", verify=True).faults[0]
    refusal = run("bound --problem onemax --size 6 --offspring 1 --out there", status=2)
    assert "would be overwritten" in refusal


def test_the_scores_of_a_log_lead_back_to_it(run):
    Path("log.csv").write_text("fitness,rate\n4,0.1\n6,0.2\n")
    run("regret log.csv --problem onemax --size 9 --offspring 2")
    found = ratebound.provenance("log-regret/heatmaps.pdf", verify=True)
    assert found.verified
    assert list(found.records[0]["files"]) == ["log.csv"]
    assert plots.heatmaps("log-regret").axes[0].get_title() == "OneMax, n = 9, λ = 2"


def lines_of(figure, panel=0):
    axes = figure.axes[panel]
    handles, labels = axes.get_legend_handles_labels()
    drawn = (getattr(handle, "lines", [handle])[0] for handle in handles)
    return {label: list(line.get_ydata()) for label, line in zip(labels, drawn, strict=True)}


def test_results_are_drawn_together_under_the_names_given():
    best, mine = bound("onemax", [6, 9], 2), runtime("onemax", [6, 9], 2, "ab", exact=True)
    figure = plots.sizes(best, mine, names={"bound": "best"}, width=3.3, font="DejaVu Serif")
    assert lines_of(figure) == {"best": [*best["bound"]], "(A,b)": [*mine["mean"]]}
    assert figure.get_figwidth() == 3.3
    assert figure.axes[0].title.get_fontname() == "DejaVu Serif"
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_the_share_of_runs_done_is_that_of_the_runs():
    found = runtime("onemax", 9, 2, "ab", runs=4)
    (line,) = plots.completion(found).axes[0].lines
    assert line.get_xdata().tolist() == sorted(found.each_run["iterations"])
    assert line.get_ydata().tolist() == [25, 50, 75, 100]


def test_lost_time_adds_up_to_the_distance_from_the_bound():
    ends = {name: line[-1] for name, line in lines_of(plots.losses(PAPER)).items() if line}
    times = read_table(PAPER / "figures/lower_bounds.csv")
    exact = times.query("problem == 'onemax' and offspring == 512 and min_rate == 1e-4")
    exact = exact.set_index("algorithm")["exact"]
    assert ends["2-rate"] == pytest.approx(exact["two_rate"] - exact["bound"])


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda: plots.sizes(PAPER), "has no table sizes.csv"),
        (lambda: plots.losses(PAPER, font="Nonesuch"), "not installed"),
        (lambda: plots.losses(bound("onemax", 4, 1)), "cannot be drawn from this Bound"),
        (
            lambda: plots.sizes(bound("onemax", 4, 1), bound("onemax", 5, 1, mutation="rls")),
            "differ in mutation",
        ),
        (lambda: plots.sizes(*[runtime("onemax", 4, 1, "ab")] * 2), "Two results are called ab"),
        (lambda: plots.completion(bound("onemax", 4, 1)), "cannot be drawn from this Bound"),
        (lambda: Study({"style": {"formats": "eps"}}), "style.formats"),
    ],
)
def test_what_cannot_be_drawn_is_named(draw, cause):
    with pytest.raises(RateboundError, match=cause):
        draw()


def test_a_name_that_no_figure_uses_gets_a_warning(caplog):
    Study({"style": {"names": {"abb": "x"}}})
    assert "style.names has abb, which this study does not use. Did you mean ab?" in caplog.text


def test_a_notebook_shows_the_words_and_the_policy():
    found = bound("plateau:k=2", 6, 1)
    shown = found._repr_html_()
    assert f"Bound: {found.bound:.10g} iterations" in shown
    assert "tells states of equal fitness apart" in shown
    assert "<th>rate</th>" in shown


def test_a_function_of_fitness_and_size_is_a_fixed_policy():
    """The closed form for LeadingOnes is the sum of 1 / (2p(1 − p)^i) over the levels i."""
    found = runtime(
        "leadingones", 9, 1, lambda fitness, size: 1 / (fitness + 2), mutation="standard"
    )
    expected = sum((i + 2) / (1 - 1 / (i + 2)) ** i for i in range(9)) / 2
    assert (found.mean, found.runs) == (pytest.approx(expected), 0)


def test_a_controllers_exact_mean_is_drawn_in_place_of_its_runs():
    times = read_table(PAPER / "figures/lower_bounds.csv")
    rows = times.query("problem == 'onemax' and algorithm == 'ab' and min_rate == 1e-4")
    assert lines_of(plots.lower_bounds(PAPER))["(A,b)"] == [*rows["exact"]] != [*rows["mean"]]
