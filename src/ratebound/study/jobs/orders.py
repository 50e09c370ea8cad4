"""What each job depends on besides its input files: its slice of the config, and its code.

That is the job's *order*. It is the rule's one parameter, so Snakemake reruns a job when it
changes. The job sees no more of the config, so the order cannot leave out something that matters.
"""

import functools
import operator
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ratebound.algorithms import registry as algorithms
from ratebound.controllers import registry as controllers
from ratebound.figures.figure import declared as figure_named
from ratebound.inputs import values
from ratebound.inputs.text import read_bytes
from ratebound.inputs.userfiles import file_in, source_file, table_file, with_neighbours
from ratebound.options import (
    OPTIONS,
    ColumnsOption,
    ControllerOptions,
    ModelOptions,
    ProblemOptions,
    SamplingOptions,
    declared,
    misplaced,
)
from ratebound.records import code
from ratebound.study.jobs.job import CHOSEN
from ratebound.support.errors import RateboundError

Config = Mapping[str, Any]
"""A checked config, in which nothing is left to a default."""
Wildcards = Mapping[str, str]
Settings = dict[str, Any]
_CHOICES = "choose_offspring", "actions"


def slug(name: str) -> str:
    """A name as it stands in paths."""
    path, equals, values_after = name.partition("=")  # a value such as 2/n names no folder
    has_values = re.search(r":\w+$", path) and equals and not table_file(name)
    name = f"{path.rpartition('/')[2]}={values_after}" if has_values else name.rpartition("/")[2]
    return re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:80] or "unnamed"


def all_controllers(config: Config) -> list[str]:
    return list(
        dict.fromkeys(filter(None, [*config["controllers"]["names"], config["challenger"]]))
    )


def _pick(source: Config, *keys: str) -> Settings:
    return {key: source[key] for key in keys if source.get(key) is not None}


def options_of(config: Config, entry: Config, *names: str) -> Settings:
    """A problem's own values, and the study's for the rest of those that its method uses."""
    shared = (name for name in names if name not in OPTIONS or not misplaced(name, entry["method"]))
    if _pick(entry, *_CHOICES):  # either stands in for the other
        shared = (name for name in shared if name not in _CHOICES)
    options = _pick(config, *shared) | _pick(entry, *names)
    if "mutation" in options and algorithms.kind_of(options["algorithm"]).own_mutation:
        for name in ("mutation", "rates"):  # a config has them even if its author gave none
            if options.get(name) == OPTIONS[name].default:
                del options[name]
    return options


def with_controllers(options: Settings, section: Config) -> Settings:
    """And the options of the section `controllers`, whose columns are added to a problem's."""
    columns = options.get("columns", {}) | (section.get("columns") or {})
    own = _pick(section, *declared(ControllerOptions))
    return options | own | ({"columns": columns} if columns else {})


def unused(config: Config) -> list[str]:
    """A note on each key that the study has no use for."""
    methods = list(dict.fromkeys(entry["method"] for entry in config["problems"]))
    given = _pick(config, *declared(SamplingOptions))
    whys = ([misplaced(name, method) for method in methods] for name in given)
    notes = [f"{why[0]} It is ignored: remove it, or set method." for why in whys if all(why)]
    if config.get("tune", {}).get("controller") and "tuning" not in config["figures"]:
        notes.append("tune is ignored, as figures lacks tuning. Add it there.")
    return notes


def left_out(config: Config) -> list[str]:
    entries = (entry for entry in config["problems"] if entry["without"])
    return [f"{each['name']} is studied without {', '.join(each['without'])}." for each in entries]


def value_of(config: Config, key: str) -> Any:
    """Of a key such as examples.offspring."""
    return functools.reduce(operator.getitem, key.split("."), config)


def options_for(config: Config, wildcards: Wildcards, *names: str) -> Settings:
    entry = next(p for p in config["problems"] if slug(p["name"]) == wildcards["problem"])
    return options_of(config, entry, *names)


_PROBLEM = "name", "problem", "size", *declared(ProblemOptions, ColumnsOption)
_MODEL = *_PROBLEM, *declared(ModelOptions)
_BUDGET = tuple(name for name in declared(SamplingOptions) if name != "max_evaluations")


def _sweep(config: Config, wildcards: Wildcards) -> Settings:
    chosen = options_for(config, wildcards, *_CHOICES)
    return {"offspring": [CHOSEN] if chosen else config["offspring"]}


def _budget(config: Config, wildcards: Wildcards) -> Settings:
    budget = options_for(config, wildcards, *_BUDGET)
    return (
        budget if budget["method"] == "exact" else budget | options_for(config, wildcards, "seed")
    )


def _solving(config: Config, wildcards: Wildcards) -> Settings:
    return options_for(config, wildcards, *_MODEL) | _budget(config, wildcards)


def _policy(config: Config, wildcards: Wildcards) -> Settings:
    return _solving(config, wildcards) | {"times": "times" in config["tables"]}


def _states(config: Config, wildcards: Wildcards) -> Settings:
    # Only the states that are sampled depend on the algorithm.
    by_method = {"exact": (), "neighbours": ("seed",)}
    method = options_for(config, wildcards, "method")["method"]
    own = by_method.get(method, ("algorithm", "seed", "or_exact"))
    return options_for(config, wildcards, *_PROBLEM, "method", *own)


def _level(config: Config, wildcards: Wildcards) -> Settings:
    budget = _budget(config, wildcards)
    if budget["method"] == "strengths":  # one table serves every operator, rate and λ
        return _states(config, wildcards) | budget
    return _solving(config, wildcards) | _sweep(config, wildcards)


def _refine(config: Config, wildcards: Wildcards) -> Settings:
    if "precision" not in (settings := _level(config, wildcards)):
        return settings
    return (
        settings
        | options_for(config, wildcards, *_MODEL, "max_evaluations")
        | _sweep(config, wildcards)
    )


def _min_rates(written: list[Any], size: int) -> Settings:
    return {"min_rates": [values.rate("min_rate", rate, size) for rate in written]}


def _controlled(config: Config, wildcards: Wildcards) -> Settings:
    settings = with_controllers(options_for(config, wildcards, *_MODEL), config["controllers"])
    settings |= _min_rates(config["controllers"]["min_rates"], settings["size"])
    settings |= {"exact_times": True} if config["controllers"].get("exact") else {}
    if "controller" not in wildcards:
        without = options_for(config, wildcards, "without").get("without", ())
        return settings | {"controllers": [n for n in all_controllers(config) if n not in without]}
    named = (name for name in all_controllers(config) if slug(name) == wildcards["controller"])
    return settings | {"controller": next(named)}


def _runs(config: Config, wildcards: Wildcards) -> Settings:
    settings, names = _controlled(config, wildcards), config["controllers"]["names"]
    runs = config["runs" if settings.get("controller") in names else "challenger_runs"]
    # Some policies are chosen on a black box's estimate.
    estimated = source_file(settings["problem"]) or settings["problem"].startswith("ioh:")
    settings |= _budget(config, wildcards) if estimated else {}
    return settings | {"runs": runs} | options_for(config, wildcards, "seed")


def _exact(config: Config, wildcards: Wildcards) -> Settings:
    graph = options_for(config, wildcards, "method")["method"] == "neighbours"
    method = {"method": "neighbours" if graph else "exact"}
    return _controlled(config, wildcards) | _sweep(config, wildcards) | method


def _timed(config: Config, wildcards: Wildcards) -> Settings:
    settings, names = _runs(config, wildcards), config["controllers"]["names"]
    controllers = [name for name in settings["controllers"] if name in names]
    return settings | {"controllers": controllers, "runs": config["runs"]}


def _quantiles(config: Config, wildcards: Wildcards) -> Settings:
    curve = wildcards["shares"] == "completion"
    shares = [each / 100 for each in range(1, 100)] if curve else config["quantiles"]
    if not shares:
        raise RateboundError("This study has no quantiles. Give some, as in quantiles: [0.5].")
    return _timed(config, wildcards) | {"quantiles": shares}


def _portfolios(config: Config, wildcards: Wildcards) -> Settings:
    if not config["portfolio"]:
        raise RateboundError("This study has no portfolio. Give sizes, as in portfolio: 1..4.")
    return _solving(config, wildcards) | {"portfolios": config["portfolio"]}


def _fitness_curves(config: Config, wildcards: Wildcards) -> Settings:
    if config["budget"] is None:
        raise RateboundError("This study has no budget. Give one, as in budget: 200.")
    return _timed(config, wildcards) | _budget(config, wildcards) | _pick(config, "budget")


def _losses(config: Config, wildcards: Wildcards) -> Settings:
    examples = _pick(config["examples"], "offspring", "runs")
    return _runs(config, wildcards) | _budget(config, wildcards) | examples


def _traces(config: Config, wildcards: Wildcards) -> Settings:
    examples, settings = config["examples"], _losses(config, wildcards)
    return (
        settings | _min_rates([examples["min_rate"]], settings["size"]) | _pick(examples, "start")
    )


def trials_of(config: Config) -> dict[str, str]:
    """Each combination of constants by its name in paths. Slugs alone would confuse 1 and -1."""
    return {
        f"{slug(each.replace('/', ' '))}_{code.sha256(each.encode())[:8]}": each
        for each in config["tune"]["constants"]
    }


def _trial(config: Config, wildcards: Wildcards) -> Settings:
    options = options_for(config, wildcards, *_MODEL, "method", "seed")
    settings = with_controllers(options, config["controllers"]) | _sweep(config, wildcards)
    settings |= {"exact_times": True} if config["controllers"]["exact"] else {}
    named = (each for name, each in trials_of(config).items() if name == wildcards["trial"])
    own = _pick(config["tune"], "controller", "min_rate") | {"constants": next(named)}
    return settings | own | {"runs": config["runs"]}


def _convergence(config: Config, wildcards: Wildcards) -> Settings:
    section = config["convergence"]
    budgets = section["samples" if wildcards["method"] == "strengths" else "iterations"]
    own = {"rates": "grid", "offspring": section["offspring"], "budgets": budgets}
    return options_for(config, wildcards, *_MODEL, "seed") | own


def _gathering(config: Config, *keys: str) -> Settings:
    """These decide which tables are gathered, and in what order."""
    about = "name", "problem", "algorithm", "method", "without", *_CHOICES
    problems = [options_of(config, entry, *about) for entry in config["problems"]]
    return {"problems": problems} | {key: value_of(config, key) for key in keys}


_RUNTIMES = "controllers.names", "controllers.min_rates"
_TRACES = "examples.problems", "examples.controllers"
_KEYS_OF = {
    "runs": _RUNTIMES,
    "runtimes": _RUNTIMES,
    "completion": _RUNTIMES,
    "budget": _RUNTIMES,
    "traces": _TRACES,
    "trials": ("tune.problems", "tune.constants"),
    "convergence": ("convergence.repeats",),
}

# A rule's work is the function of the same name in its module.
_RULES: dict[str, tuple[str, Callable[[Config, Wildcards], Settings]]] = {
    "find_states": ("levels", _states),
    "sample_level": ("levels", _level),
    "refine_levels": ("levels", _refine),
    "solve_policy": ("policies", _policy),
    "simulate_runs": ("runs", _runs),
    "solve_controller": ("exact", _exact),
    "time_controllers": ("runtimes", _timed),
    "find_quantiles": ("quantiles", _quantiles),
    "choose_portfolios": ("portfolios", _portfolios),
    "spend_budget": ("budgets", _fitness_curves),
    "try_constants": ("trials", _trial),
    "trace_runs": ("regrets", _traces),
    "sum_losses": ("regrets", _losses),
    "grow_budget": ("convergence", _convergence),
    "check_claims": ("claims", lambda config, _: _gathering(config, "offspring", *_TRACES)),
    "check_results": ("checks", lambda config, _: {}),
}


def _settings(config: Config, rule: str, wildcards: Wildcards) -> Settings:
    verb, _, name = rule.partition("_")
    if verb == "tabulate":
        figure = figure_named(name)
        keys = (key for kind in figure.reads for key in _KEYS_OF.get(kind, ()))
        return _gathering(config, figure.offspring, *keys, *figure.keys)
    return config.get("style", {}) if verb == "draw" else _RULES[rule][1](config, wildcards)


def work(rule: str) -> tuple[list[str], str]:
    """The modules that hold a rule's work, and its function in the first of them."""
    verb, _, figure = rule.partition("_")
    if module := {"tabulate": "tables", "draw": "draw"}.get(verb):
        return [f"ratebound.study.jobs.{module}", f"ratebound.figures.{figure}"], verb
    return [f"ratebound.study.jobs.{_RULES[rule][0]}"], rule


def modules_of(rule: str, settings: Settings) -> list[str]:
    """Those of its work, and of the algorithm and the controllers that its settings name.

    So adding or editing any other leaves the job as it is.
    """
    named = [(algorithms, settings.get("algorithm", OPTIONS["algorithm"].default))]
    named += [
        (controllers, each)
        for each in [settings.get("controller"), *settings.get("controllers", [])]
    ]
    bare = ((registry, str(spec).partition(":")[0]) for registry, spec in named)
    return work(rule)[0] + [f"{each.PACKAGE}.{name}" for each, name in bare if name in each.names()]


@functools.cache
def _hashes(name: str) -> dict[str, str]:
    path = Path(name)
    files = with_neighbours(path) if path.suffix.lower() == ".py" else [path]
    return {file.as_posix(): code.sha256(read_bytes(file)) for file in files}


def _files(config: Config, settings: Settings) -> dict[str, str]:
    specs = [settings.get(key) or "" for key in ("problem", "state", "controller", "algorithm")]
    specs += settings.get("controllers", [])
    names = [*map(file_in, specs), settings.get("parents"), settings.get("actions")]
    if any(map(source_file, specs)):  # all of them: a module that two share is loaded only once
        names += config["data_files"]
    return {file: digest for name in names if name for file, digest in _hashes(name).items()}


def users_files(config: Config) -> dict[str, str]:
    """The hash of each that any job stands on."""
    tuned = _pick(config.get("tune", {}), "controller")
    entries = [
        options_of(config, entry, *_MODEL) | {"controllers": all_controllers(config)} | tuned
        for entry in config["problems"]
    ]
    return {file: digest for entry in entries for file, digest in _files(config, entry).items()}


def order(config: Config, rule: str, wildcards: Wildcards) -> dict[str, Any]:
    settings = _settings(config, rule, wildcards)
    return {
        "rule": rule,
        "wildcards": dict(wildcards),
        "settings": settings,
        "files": _files(config, settings),
        "code": code.digest(*modules_of(rule, settings)),
    }
