import re
import socket

import numpy as np
import pytest
from studies import NO_RECORD, ROOT, SMOKE, clone, first_log, most_local_jobs_at_once, snakemake

import ratebound
from ratebound.figures.registry import FIGURES
from ratebound.records.store import Store
from ratebound.support.cores import usable
from ratebound.support.tables import read_table


def test_every_rule_ran(smoke):
    listed = re.findall(r"^(\w+)(?: \(|$)", snakemake(smoke, "--list-rules", *SMOKE), re.MULTILINE)
    ran = {record["rule"] for record in Store(smoke / "results/smoke").all()}
    assert ran == set(listed) - NO_RECORD - {"check_claims"}  # none can be tested at this size
    assert {f"draw_{figure}" for figure in FIGURES} <= ran


def test_no_more_jobs_run_at_once_than_there_are_cpus(smoke):
    assert 1 <= most_local_jobs_at_once(first_log(smoke)) <= usable()  # it was given 32 cores


def test_figures_are_drawn_only_from_tables_of_their_stem(smoke):
    store = Store(smoke / "results/smoke")
    for figure in FIGURES:
        for kind, magic in (("pdf", b"%PDF"), ("png", b"\x89PNG")):
            assert (store.folder / f"figures/{figure}.{kind}").read_bytes().startswith(magic)
            sources = store.read(f"figures/{figure}.{kind}")["inputs"]
            assert f"figures/{figure}.csv" in sources
            assert all(re.fullmatch(rf"figures/{figure}(\.\w+)?\.csv", name) for name in sources)


def test_the_study_agrees_with_the_library(smoke):
    table = read_table(smoke / "results/smoke/figures/lower_bounds.csv")
    rows = table.query("problem == 'ruggedness' and offspring == 2 and min_rate == 1 / 64")
    rows = rows.set_index("algorithm")
    case = "ruggedness", 8, 2
    assert rows["exact"]["bound"] == ratebound.bound(*case).bound
    assert rows["low"]["bound"] <= rows["mean"]["bound"] <= rows["high"]["bound"]
    assert rows["mean"]["bound"] == pytest.approx(rows["exact"]["bound"], rel=0.05)
    for name in ("ab", "two_rate"):
        assert rows["exact"][name] == ratebound.runtime(*case, name, exact=True).mean
        assert rows["mean"][name] == ratebound.runtime(*case, name, runs=5).mean


def test_a_black_box_meets_the_closed_form(smoke):
    """Its two bits flip for certain at rate 1, which settles the level with both wrong."""
    policy = read_table(smoke / "results/smoke/policies/zeros/2/policy.csv")
    assert policy["start"].tolist() == [0.25, 0.5, 0.25]
    assert policy["rate"][0] == 1
    assert policy["time"][0] == pytest.approx(1)
    assert policy["time"][1] == pytest.approx(1 / (1 - 0.75**2), rel=0.02)


def test_losses_add_up_to_the_distance_from_the_bound(smoke):
    figures = smoke / "results/smoke/figures"
    times = read_table(figures / "lower_bounds.csv").query(
        "problem == 'onemax' and offspring == 16"
    )
    exact = times.set_index(["algorithm", "min_rate"])["exact"]
    losses = read_table(figures / "losses.csv").query("problem == 'onemax'")
    lost = losses.groupby(["controller", "min_rate"])["lost"].sum()
    for name in ("ab", "two_rate"):
        np.testing.assert_allclose(lost[name], (exact[name] - exact["bound"])[lost[name].index])


def test_the_challenger_stays_out_of_the_papers_figure(smoke):
    figures = smoke / "results/smoke/figures"
    assert "patient" not in set(read_table(figures / "lower_bounds.csv")["algorithm"])
    table = read_table(figures / "challenger.csv")
    assert set(table["algorithm"][table["challenger"]]) == {"patient"}
    np.testing.assert_allclose(table["ratio"], table["mean"] / table["bound"])


def test_example_runs_start_from_zeros_and_end_at_the_optimum(smoke):
    traces = read_table(smoke / "results/smoke/traces/ruggedness/ab.csv")
    assert traces["run"].nunique() == 5
    for _, run in traces.groupby("run"):
        assert (run["label"].iloc[0], run["rate"].iloc[0]) == (0, 1 / 8)
        assert (run["iteration"] == run["repeats"].cumsum() - run["repeats"]).all()


def test_records_name_no_place_or_person(smoke):
    text = "".join(path.read_text() for path in smoke.glob("results/smoke/records/**/*.json"))
    assert '"sha256"' in text
    assert not re.search(r'["\s=:]/\w', text)
    assert f'"{socket.gethostname()}"' not in text


def test_computing_jobs_do_not_load_matplotlib(smoke):
    records = list(Store(smoke / "results/smoke").all())
    assert {record["rule"].startswith("draw_") for record in records} == {True, False}
    for record in records:
        assert ("matplotlib" in record["versions"]) == record["rule"].startswith("draw_")


def test_every_column_is_in_the_manual(smoke):
    words = set(re.findall(r"`(\w+)`", (ROOT / "docs/tables.md").read_text()))
    paths = list(smoke.glob("results/smoke/**/*.csv"))
    assert len(paths) > len(FIGURES)
    for path in paths:
        columns = {re.sub(r"_\d$", "_1", name) for name in read_table(path)}
        assert {name for name in columns if not name.startswith("drawn_")} <= words, path


def test_gaps_are_those_of_commands(smoke):
    gaps = read_table(smoke / "results/smoke/figures/gaps.csv").query("min_rate == 1 / 64")
    ratio = gaps.fillna({"offspring": 0}).set_index(["problem", "algorithm", "offspring"])["ratio"]
    best = ratebound.bound("onemax", 8, 16, rates="continuous").bound
    assert (
        ratio["onemax", "ab", 16]
        == ratebound.runtime("onemax", 8, 16, "ab", exact=True).mean / best
    )


def test_a_published_policy_of_the_ga_loads_and_meets_its_bound(smoke):
    asked = {"problem": "onemax", "size": 8, "algorithm": "ga"}
    policy = smoke / "results/smoke/policies/crossed/chosen/policy.csv"
    (row,) = read_table(smoke / "results/smoke/figures/ga.csv").itertuples()
    assert row.bound == ratebound.bound(**asked, choose_offspring="1..3").bound
    assert row.mean == ratebound.runtime(**asked, controller="sqrt").mean
    assert ratebound.runtime(**asked, controller=f"table:{policy}").mean == pytest.approx(row.bound)


def test_claims_that_cannot_be_tested_do_not_appear(smoke, tmp_path):
    folder, claims = clone(smoke, tmp_path / "copy"), "results/smoke/claims.csv"
    assert not (folder / claims).exists()
    snakemake(folder, claims, *SMOKE)
    assert read_table(folder / claims).empty
