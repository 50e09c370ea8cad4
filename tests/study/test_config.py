import json
import re

import pytest
from studies import ROOT

from ratebound import RateboundError
from ratebound.study.config import Config
from ratebound.study.plan import Study
from ratebound.study.sources import blame, merge, read_config


def study(text, tmp_path, encoding="utf-8"):
    (tmp_path / "c.yaml").write_bytes(text.encode(encoding))
    return Study(merge([read_config(tmp_path / "c.yaml")]))


def test_config_yaml_has_every_key_and_is_the_default():
    written = read_config(ROOT / "config.yaml")
    assert Study(merge([written])).config == Study({}).config
    manual = (ROOT / "docs/reference.md").read_text()
    for key, value in Config().model_dump().items():
        assert key in written
        for name in [f"{key}.{part}" for part in value] if isinstance(value, dict) else [key]:
            assert f"`{name}`" in manual
        if isinstance(value, dict):
            assert value.keys() == written[key].keys()


def test_the_default_is_the_papers_study():
    paper = Study({})
    config = paper.config
    assert (config["size"], config["runs"], len(config["offspring"])) == (100, 100, 9)
    assert config["controllers"]["min_rates"] == [0.01, 0.0001]
    assert config["best_rates"]["offspring"] == [2, 4, 16, 64, 512]
    assert [path.stem for path in paper.files("traces")] == ["two_rate", "ab"]
    assert (paper.subjects["ruggedness"].levels, paper.subjects["ruggedness"].rates) == (100, 101)


@pytest.mark.parametrize(
    "file", [*ROOT.glob("workflow/studies/*.yaml"), ROOT / "examples/study.yaml"]
)
def test_shipped_studies_are_valid_and_their_kept_configs_mean_the_same(
    file, monkeypatch, tmp_path
):
    monkeypatch.chdir(ROOT)
    first = Study(merge(map(read_config, [ROOT / "config.yaml", file])))
    assert first.config["study"] != "paper"
    assert study(json.dumps(first.config), tmp_path).config == first.config


@pytest.mark.parametrize("text", ["1e6", "1.0e6", "1_000_000", "10^6", "'1000000'", "01000000"])
def test_a_million(text, tmp_path):
    assert study(f"samples: {text}", tmp_path).config["samples"] == 10**6


def test_values_as_snakemake_hands_them_over_from_the_command_line():
    flags = {"samples": 1e6, "offspring": "8,2", "controllers": {"min_rates": ["1e-3", "1/n^2"]}}
    config = Study(merge([read_config(ROOT / "config.yaml"), flags, {"challenger": "null"}])).config
    assert (config["samples"], config["offspring"], config["challenger"]) == (10**6, [2, 8], None)
    assert config["controllers"]["min_rates"] == [1e-3, 1e-4]
    assert config["controllers"]["names"] == ["static", "two_rate", "ab", "hqea"]
    assert Study({"offspring": 4}).config["examples"]["offspring"] == 4


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_files_from_windows(encoding, tmp_path):
    assert study("size: 12 # λ\r\nruns: 3\r\n", tmp_path, encoding).config["runs"] == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sise: 10", "sise is not a key. Did you mean size?"),
        ("examples: {strat: zeros}", "examples.strat is not a key. Did you mean start?"),
        ("min_rates: 1/n", "Did you mean controllers: {min_rates: …}?"),
        ("offspring: 1,024", "A comma makes a list"),
        ("examples: 3", "examples is '3'. Give keys under it"),
        ("size: 10\nsize: 12", "line 2: size stands twice"),
        ("size: 10\n\truns: 3", "line 2"),
        ("- 1", "holds no keys"),
        ("size: 10.5", "size is '10.5'. Give a whole number"),
        ("size:", "size is None"),
        ("runs: yes", "runs is 'yes'"),
        ("offspring: [2, 0]", "offspring[1] is '0'"),
        ("offspring: [2, 2]", "offspring[1] is 2, like offspring[0]"),
        ("offspring: []", "offspring has 0 entries"),
        ("mutation: shfit", "Did you mean shift?"),
        ("controllers: {min_rates: [1/n, 0.7]}", "min_rates[1] is 0.7, above max_rate (0.5)"),
        ("controllers: [static, tworate]", "controllers.names[1]: controller is 'tworate'"),
        ("controllers: [gone.py:f]", "gone.py cannot be read"),
        ("problems: [rugedness]", "problems[0]: problem is 'rugedness'"),
        ("problems: [{name: x}]", "problems[0].problem is None"),
        ("problems: [onemax, onemax]", "problems[1] is onemax, like problems[0]"),
        ("problems: [{problem: onemax, state: ones}]", "state is for your own functions"),
        ("{method: iterations, rates: continuous}", "problems[1]: rates is 'continuous'"),
        ("rates: [{base: 1e-3, facter: 2}]", "rates[0].facter is not a key. Did you mean factor?"),
        ("examples: {offspring: 3}", "examples.offspring has 3, which is not in offspring"),
        ("examples: {controllers: [drift]}", "examples.controllers has drift"),
        ("{challenger: null, figures: [challenger]}", "figures has challenger, which needs"),
        ("problems: [{problem: onemax, method: exact, samples: 9}]", "samples is for the method"),
        ("controllers: {start_rate: 0.7}", "start_rate is 0.7, not from min_rate"),
        ("max_evaluations: 1e6", "max_evaluations caps the way to a precision"),
        ("size: 5000", "size is 5000, above the limit of 1000"),
        ("size: 1e9", "size is '1e9'. Give a whole number from 2 to 100,000"),
        ("{size: 2001, method: exact, mutation: rls}", "a study that has controllers and times"),
        ("problems: ['gone.py:f']", "Paths start at the folder in which Snakemake runs"),
        pytest.param(f"problems: ['{'x' * 300}.py:f']", "cannot be read", id="a name too long"),
        ("runs: 1e6", "simulated runs, above the limit"),
        ("{method: iterations, iterations: 1e9}", "evaluations, above the limit"),
        *(
            (f"study: '{name}'", "It names a folder in results/")
            for name in ("../x", "/x", "..", "a b", "$(id)", "a;b", "{x}", "-x", "Published")
        ),
    ],
)
def test_errors_name_the_key_the_value_and_the_way_out(text, message, tmp_path):
    with pytest.raises(RateboundError, match=re.escape(message)):
        study(text, tmp_path)


def test_the_short_form_of_controllers_keeps_the_rest_of_the_section():
    config = Study(merge([{"controllers": {"max_rate": "0.25"}}, {"controllers": "ab"}])).config
    assert (config["controllers"]["names"], config["controllers"]["max_rate"]) == (["ab"], 0.25)


def test_a_study_of_bounds_alone_may_be_larger(tmp_path):
    alone = "controllers: [], challenger: null, tables: [], figures: [best_rates]"
    found = study(f"{{size: 20001, method: exact, problems: [onemax], {alone}}}", tmp_path)
    assert found.subjects["onemax"].levels == 20_001


def test_a_tuning_that_no_figure_shows_is_named_as_unused(caplog):
    asked = {"size": 6, "tune": {"controller": "static", "vary": {"rate": ["1/n", "2/n"]}}}
    assert "tuning" in Study(asked).config["figures"]
    assert "tune is ignored" not in caplog.text
    Study(asked | {"figures": ["best_rates"]})
    assert "tune is ignored, as figures lacks tuning" in caplog.text


def test_rates_may_be_given_with_commas():
    assert Study({"rates": "1/n, 2/n"}).subjects["ruggedness"].rates == 2


def test_a_name_that_snakemake_made_a_number_is_refused():
    with pytest.raises(RateboundError, match="study was read as the value 202601"):
        Study({"study": 2026_01})


def test_an_error_names_the_source_that_set_the_key():
    layers = {"config.yaml": {"problems": [], "size": 1, "runs": 1}, "--config": {"size": 2}}
    assert blame("problems[1]: size is 1001", layers).startswith("--config: ")
    assert blame("runs is None.", layers) == "config.yaml: runs is empty."


def test_users_files_are_kept_relative_and_their_names_stay_out_of_paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my $f.py").write_text("def fitness(bits):\n    return bits.sum()\n")
    made = Study({"problems": [{"problem": f"{tmp_path}/my $f.py:fitness", "name": "=../`x`"}]})
    assert made.config["problems"][0]["problem"] == "my $f.py:fitness"
    assert list(made.subjects) == ["x"]
