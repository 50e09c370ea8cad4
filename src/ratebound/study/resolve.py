"""The checks that span several keys. They also fill in what the config leaves to be derived."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ratebound import paper
from ratebound.algorithms.choices import Choices
from ratebound.algorithms.registry import kind_of
from ratebound.controllers import copies, registry
from ratebound.controllers.control import made_up_step
from ratebound.controllers.tables import read_table
from ratebound.figures.figure import Style, Subject, family
from ratebound.figures.registry import FIGURES
from ratebound.inputs import usercode, values
from ratebound.inputs.rate_columns import RateColumn
from ratebound.inputs.text import read_bytes
from ratebound.inputs.userfiles import file_in, source_file, table_file
from ratebound.operators.rates import doubts
from ratebound.options import (
    SamplingOptions,
    StudyOptions,
    declared,
    implied_method,
)
from ratebound.pipeline import controllers
from ratebound.pipeline.question import Question
from ratebound.pipeline.trials import named_with
from ratebound.problems.classes import MAX_SIZE
from ratebound.problems.problem import Problem
from ratebound.problems.spec import built_in, short_name
from ratebound.records.watch import watching
from ratebound.spaces.exact import exact_space
from ratebound.study.config import MAX_DATA_FILES, Config, ProblemEntry, text
from ratebound.study.jobs.orders import all_controllers, options_of, slug, unused, with_controllers
from ratebound.study.jobs.question import choices_of
from ratebound.study.tuning import constants_to_try
from ratebound.support.errors import RateboundError, suggest
from ratebound.support.progress import log
from ratebound.support.streams import stream
from ratebound.tuning.ranges import unspelt


class _Found(NamedTuple):
    subject: Subject
    question: Question
    choices: Choices
    """At the largest λ."""
    problem: Problem | None
    """A black box's states are not known yet."""


@contextmanager
def _at(key: str) -> Iterator[None]:
    try:
        yield
    except RateboundError as error:
        raise RateboundError(f"{key}: {error}") from None


@contextmanager
def _without_notices() -> Iterator[None]:
    before, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = before


def _relative(spec: Any, file: str | None = None) -> Any:
    """Records hold no absolute path."""
    file = file or (spec and file_in(spec))
    if not file:
        return spec
    path = Path(os.path.relpath(Path(file).expanduser()))
    try:
        read_bytes(path)
    except RateboundError as error:
        where = "Paths start at the folder in which Snakemake runs."
        raise RateboundError(f"{error} {where}") from None
    return spec.replace(file, path.as_posix(), 1)


def _distinct(key: str, entries: Sequence[Any]) -> None:
    for index, entry in enumerate(entries):
        if entry in entries[:index]:
            raise RateboundError(
                f"{key}[{index}] is {entry}, like {key}[{entries.index(entry)}]. "
                "Remove or rename one."
            )


def _among(key: str, value: Any, other: str, known: Sequence[Any]) -> None:
    if value not in known:
        hint = suggest(value, known) if isinstance(value, str) and known else "Add it there."
        raise RateboundError(f"{key} has {value}, which is not in {other}. {hint}")


def _try_out(spec: str, size: int, read: set[str]) -> None:
    """Load a function and call it once, as it may open its data only then."""
    with watching(spec, read):
        function = usercode.plain(usercode.load(spec))
        with suppress(Exception, SystemExit):  # the first job says what is wrong with it
            function(np.zeros(size, np.int64))


def _question(config: Config, entry: ProblemEntry, read: set[str]) -> Question:
    """Fill in the entry's name, size and method."""
    for holder in (config, entry):
        for key in ("state", "algorithm", "parents", "actions"):
            if (file := getattr(holder, key)) is not None:
                whole = file if key in ("parents", "actions") else None
                setattr(holder, key, _relative(text(key, file), whole))
    entry.problem = _relative(entry.problem)
    entry.size = entry.size or config.size
    entry.name = entry.name or short_name(entry.problem) + f"_{entry.size}" * (
        entry.size != config.size
    )
    entry.rates = config.rates if entry.rates is None else entry.rates
    budgets = [
        key for key in declared(SamplingOptions) if getattr(entry, key) or getattr(config, key)
    ]
    usual = config.method or implied_method(budgets) or "strengths"
    methods = kind_of(algorithm := entry.algorithm or config.algorithm).methods
    if not (config.method or budgets or usual in methods):
        usual = methods[0]
    if "exact" not in methods:
        entry.method = entry.method or methods[0]
    if source_file(algorithm):
        with watching(algorithm, read):
            usercode.load(algorithm)
    unasked = not (entry.method or config.method or budgets)
    entry.method = entry.method or ("exact" if entry.problem == "leadingones" else usual)
    given = options_of(dict(config), dict(entry), "problem", "size", *declared(StudyOptions))
    question = Question(with_controllers(given, dict(config.controllers)))
    if source_file(algorithm):  # it may open its data only when it is called
        with watching(algorithm, read), suppress(Exception, SystemExit):
            question.algorithm.try_out(entry.size)
    question.check_solvable()
    small = question.spec.black_box and question.sampled and entry.size <= MAX_SIZE
    if entry.or_exact and not (small and question.has_law):
        raise RateboundError(
            f"or_exact is for a function of up to size {MAX_SIZE} that is sampled. Remove it."
        )
    if entry.or_exact is None and small and unasked:
        entry.or_exact = True
    return question


def _problem(config: Config, entry: ProblemEntry, key: str, read: set[str]) -> _Found:
    with _at(key):
        question = _question(config, entry, read)
        spec, rates, problem = question.spec, question.rates, None
        choices = choices_of(question, config.offspring[-1])
        entry.cost = choices.cost  # or a controller that varies λ would count in another unit
        if not spec.black_box:
            problem = built_in(spec)
            if question.has_law:
                question.exact_model(problem, choices)
            levels = problem.states.open_levels
            if not levels:
                raise RateboundError(f"{spec.name} has only one fitness, so there is no study.")
            below = problem.states.open_values
            listed = max(len(rates.listed(fitness)) for fitness in below)
        else:
            levels, listed = spec.size, sum(len(series.rates) for series in rates.series)
            for function in map(str, (spec.problem, spec.state or "ones")):
                if function != "ones" and not function.startswith("ioh:"):
                    _try_out(function, spec.size, read)
            if spec.parents or entry.problem.startswith("ioh:"):
                with _without_notices():  # the jobs' logs will have them
                    box = question.box
                if config.controllers.names or config.challenger:
                    box.check_start()
    chosen = question.chooses_offspring
    subject = Subject(
        name=str(entry.name),
        size=spec.size,
        algorithm=question.algorithm.name,
        cost=choices.cost,
        method=entry.method,
        black_box=spec.black_box,
        own_algorithm=not question.has_law,
        levels=levels,
        rates=listed * len(choices.offspring) if choices.rows is None else len(choices.rows),
        offspring=choices.offspring if chosen else tuple(config.offspring),
        chosen=chosen,
        by_rate=choices.fixed is not None and not chosen,
    )
    return _Found(subject, question, choices, problem)


def _refusal(name: str, found: _Found) -> RateboundError | None:
    """Why the controller does not apply to the problem, as far as that shows before any job."""
    _, question, choices, problem = found
    try:
        if not registry.is_solved(name) and problem is not None:
            controllers.setting_for(
                question, controllers.load(question, name, problem, choices), problem, choices, None
            )
        elif file := table_file(name):
            column = RateColumn(question.spec.size, question.columns)
            read_table(Path(file), column, question.algorithm, controllers.only_offspring(choices))
        elif not controllers.needs_states(name):
            controllers.load_controller(question, name, choices)
    except RateboundError as error:
        return error
    return None


def _controller(name: str, key: str, found: list[_Found], config: Config, read: set[str]) -> str:
    """It is left out of the problems that refuse it. A file of the user's must serve one."""
    with _at(key):
        name = _relative(name)
        with watching(name, read) if source_file(name) else nullcontext():
            if not registry.is_policy(name):
                controller = registry.load_controller(name, config.size)
                with suppress(Exception, SystemExit):
                    update = copies.for_run(controller, stream(0))[0]
                    update(made_up_step(config.size, config.offspring[0]))
            elif registry.is_function(name):  # a black box's levels are not known yet
                function = usercode.plain(usercode.load(name))
                with suppress(Exception, SystemExit):
                    function(1, config.size)
            pairs = zip(config.problems, found, strict=True)
            asked = [
                (e, _refusal(name, each)) for e, each in pairs if name not in (e.without or ())
            ]
        refused = [(entry, why) for entry, why in asked if why]
        if file_in(name) and refused and refused == asked:
            raise refused[0][1]
    for entry, why in refused:
        log.warning("%s is left out of %s: %s", name, entry.name, why)
        entry.without = [*(entry.without or ()), name]
    return name


def _limits(config: Config, found: list[_Found]) -> None:
    """Rates stay as they were written if problems differ in size, as 1/n then follows each."""
    section = config.controllers
    for each in found:
        limits = [
            controllers.rate_limits(each.question, rate, f"controllers.min_rates[{index}]")
            for index, rate in enumerate(section.min_rates)
        ]
        _distinct("controllers.min_rates", lowest := [low for low, _, _ in limits])
        written = config.examples.min_rate
        if written is None:
            written = config.examples.min_rate = section.min_rates[lowest.index(min(lowest))]
        traced = values.min_rate("examples.min_rate", written, limits[0][1], each.subject.size)
    if {each.subject.size for each in found} == {config.size}:
        section.min_rates, config.examples.min_rate = lowest, traced
        _, section.max_rate, section.start_rate = limits[0]


def _controllers(config: Config, found: list[_Found], read: set[str]) -> list[Subject]:
    section = config.controllers
    for index, entry in enumerate(config.problems):
        with _at(f"problems[{index}].without"):
            entry.without = [_relative(name) for name in entry.without or ()] or None
    section.names = [
        _controller(name, f"controllers.names[{index}]", found, config, read)
        for index, name in enumerate(section.names)
    ]
    _distinct("controllers.names", section.names)
    if config.challenger is not None:
        config.challenger = _controller(config.challenger, "challenger", found, config, read)
    cheap = config.challenger in registry.names() and all(each.problem for each in found)
    more = min(20 * config.runs, values.MAX_RUNS) if cheap else config.runs
    config.challenger_runs = config.challenger_runs or more
    names, subjects = all_controllers(config.model_dump()), []
    _distinct("controllers.names", [slug(name) for name in names])
    for index, (entry, each) in enumerate(zip(config.problems, found, strict=True)):
        for name in (without := entry.without or []):
            _among(f"problems[{index}].without", name, "controllers.names", names)
        own = tuple(name for name in names if name not in without)
        subjects.append(replace(each.subject, controllers=own))
    return subjects


def _tune(config: Config, found: list[_Found], read: set[str]) -> None:
    """The section ends up with all its combinations as `constants`."""
    section, names = config.tune, [each.subject.name for each in found]
    if section.controller is None:
        if any(value for _, value in section):
            raise RateboundError("tune.controller is missing. Give the one that is to be tuned.")
        return
    section.problems = section.problems or names
    for name in section.problems:
        _among("tune.problems", name, "the names of the problems", names)
    own = [each for each in found if each.subject.name in section.problems]
    with _at("tune"):
        section.controller = name = _relative(section.controller)
        with watching(name, read) if source_file(name) else nullcontext():
            section.constants = constants_to_try(section, sorted({f.subject.size for f in own}))
            for each in own:
                controllers.rate_limits(each.question, section.min_rate)
                if refusal := _refusal(named_with(name, unspelt(section.constants[0])), each):
                    raise refusal


def _examples(config: Config, subjects: list[Subject]) -> None:
    section = config.examples
    section.offspring = section.offspring or max(config.offspring)
    _among("examples.offspring", section.offspring, "offspring", config.offspring)
    section.runs = section.runs or min(config.runs, 100)
    problems = [subject.name for subject in subjects if subject.traceable]
    names = all_controllers(config.model_dump())
    if section.problems is None:
        section.problems = [
            name for name in problems if name != paper.REFERENCE_PROBLEM
        ] or problems
    if section.controllers is None:
        usual = ("two_rate", "ab") if section.offspring > 1 else ("ab",)
        own = [name for name in names if name in usual or file_in(name)]
        section.controllers = (
            own or [n for n in names if n in registry.names() and n != "two_rate"][:1]
        )
    with _at("examples.controllers"):
        section.controllers = [_relative(name) for name in section.controllers]
    for key, chosen, other, known in (
        ("examples.problems", section.problems, "the problems whose runs can be traced", problems),
        ("examples.controllers", section.controllers, "controllers.names", names),
    ):
        _distinct(key, chosen)
        for name in chosen:
            _among(key, name, other, known)


def _figures(config: Config, subjects: list[Subject]) -> None:
    chosen = config.best_rates.offspring
    if chosen is None and set(paper.PLOTTED_OFFSPRING) <= set(config.offspring):
        chosen = list(paper.PLOTTED_OFFSPRING)
    elif chosen is None:
        places = np.unique(np.linspace(0, len(config.offspring) - 1, 5).round().astype(int))
        chosen = [config.offspring[place] for place in places]
    for each in chosen:
        _among("best_rates.offspring", each, "offspring", config.offspring)
    config.best_rates.offspring = sorted(set(chosen))
    given, asked = config.model_dump(), config.figures
    wanted = [name for name, each in FIGURES.items() if (name in asked if asked else each.default)]
    config.figures = [n for n in wanted if any(FIGURES[n].fits(s, given) for s in subjects)]
    for name in set(asked or ()) - set(config.figures):
        raise RateboundError(f"figures has {name}, which needs {FIGURES[name].needs}. Remove it.")
    if any("times" in FIGURES[name].reads for name in config.figures):
        config.tables = sorted({*config.tables, "times"})


def _style(config: Config, subjects: list[Subject]) -> None:
    section = config.style
    section.formats = sorted({*section.formats})
    section.names = {short_name(name): shown for name, shown in section.names.items()}
    known = [*map(short_name, all_controllers(config.model_dump())), "bound"]
    known += [name for s in subjects for name in (s.name, family(s.name, s.size))]
    for name in section.names:
        if name not in known:  # no error, as a later config cannot take a name away
            hint = suggest(name, dict.fromkeys(known))
            log.warning("style.names has %s, which this study does not use. %s", name, hint)
    if section.font != Style.font:
        from ratebound.figures.render import check_font  # matplotlib is slow to import

        check_font("style.font", section.font)


def _sizes(config: Config, subjects: list[Subject], found: list[_Found]) -> None:
    """At the largest sizes a study has only bounds and best policies."""
    for index, (subject, (_, question, _, problem)) in enumerate(zip(subjects, found, strict=True)):
        more = ["controllers"] * bool(subject.controllers) + ["times"] * ("times" in config.tables)
        if problem is not None and not subject.sampled and more:
            with _at(f"problems[{index}]"):
                task = f"a study that has {' and '.join(more)}"
                exact_space(problem, question.mutation).check_scans(task)


def _columns(config: Config, found: list[_Found]) -> None:
    """A title must serve a table of some problem, or of some controller."""
    given = config.columns or config.controllers.columns or any(p.columns for p in config.problems)
    if not (given or any(map(table_file, all_controllers(config.model_dump())))):
        return  # rate_column and strength_column may stand in a config that has no table
    each_problem = [each.question.columns for each in found]
    used = {(name, own.titles[name]) for own in each_problem for name in own.found}
    for own in each_problem:
        own.check_found([name for name, text in own.titles.items() if (name, text) not in used])


def _data_files(config: Config, read: set[str]) -> None:
    with _at("data_files"):
        read |= {_relative(name, name) for name in config.data_files}
    if len(read) > MAX_DATA_FILES:
        raise RateboundError(
            f"data_files would have {len(read):,} entries, such as {min(read)}, with those that "
            f"your code opens. The limit is {MAX_DATA_FILES}: join data files, or install modules."
        )
    config.data_files = sorted(read)


@usercode.session()
def resolve(config: Config) -> list[Subject]:
    """Complete the config in place."""
    _distinct("offspring", config.offspring)
    config.offspring.sort()
    read: set[str] = set()
    found = [_problem(config, p, f"problems[{i}]", read) for i, p in enumerate(config.problems)]
    _distinct("problems", [slug(short_name(each.subject.name)) for each in found])
    _limits(config, found)
    subjects = _controllers(config, found, read)
    _tune(config, found, read)
    _columns(config, found)
    _data_files(config, read)
    _examples(config, subjects)
    _figures(config, subjects)
    _style(config, subjects)
    _sizes(config, subjects, found)
    doubted = (
        note for each in found for note in doubts(each.question.rates, each.question.mutation)
    )
    for note in dict.fromkeys([*unused(config.model_dump()), *doubted]):
        log.warning("%s", note)
    return subjects
