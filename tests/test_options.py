import inspect
import subprocess
import sys
from importlib import metadata, resources

import numpy as np
import pytest

import ratebound
from ratebound import cli
from ratebound.operators.mutation import OPERATORS, fill_weights
from ratebound.options import BoundOptions, RegretOptions, RuntimeOptions, StudyOptions, declared
from ratebound.study.config import Config, ProblemEntry


@pytest.mark.parametrize(
    ("verb", "group"),
    [("bound", BoundOptions), ("runtime", RuntimeOptions), ("regret", RegretOptions)],
)
def test_a_declaration_gives_a_flag_and_a_keyword(verb, group, capsys):
    with pytest.raises(SystemExit):
        cli.main([verb, "--help"])
    flags, keywords = (
        capsys.readouterr().out,
        inspect.signature(getattr(ratebound, verb)).parameters,
    )
    assert "algorithm" in declared(group)
    for name in declared(group):
        assert f"--{name.replace('_', '-')}" in flags
        assert keywords[name].kind == inspect.Parameter.KEYWORD_ONLY


def test_and_a_key_of_a_study_and_of_its_problems():
    assert (
        declared(StudyOptions).keys()
        <= Config.model_fields.keys() & ProblemEntry.model_fields.keys()
    )


def test_another_commands_keyword_is_refused():
    with pytest.raises(TypeError, match="'runs'"):
        ratebound.bound("onemax", 4, 1, runs=3)


def test_an_operator_without_a_law_fails_loudly():
    with pytest.raises(NotImplementedError):
        fill_weights(len(OPERATORS), 0.1, np.zeros(5))


def test_the_package_tells_its_version_and_its_types():
    assert ratebound.__version__ == metadata.version("ratebound")
    assert resources.files("ratebound").joinpath("py.typed").is_file()


@pytest.mark.long
def test_a_type_checker_sees_the_signatures():
    program = "from ratebound import bound; bound('a', 4, 1, sead=2); bound('a', 4, 1).bond"
    said = subprocess.run(
        [sys.executable, "-m", "mypy", "--config-file=", "--follow-imports=silent", "-c", program],
        capture_output=True,
        text=True,
    )
    assert 'Unexpected keyword argument "sead"' in said.stdout
    assert '"Bound" has no attribute "bond"' in said.stdout
