"""A user's program for release 1.2.0, with what that release added to the one before.

It prints what it finds as JSON; `values.jsonl` is what that release printed. Edit neither.
"""

import contextlib
import io
import json
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pandas as pd

from ratebound import bound, model, plots, regret, runtime, tune
from ratebound.cli import main

STUDY = Path(__file__).with_name("results") / "published/tiny"
BOUND = "bound", "low", "high", "status", "method", "states", "measure", "budget"
BOUND += "portfolio", "proved", "unrestricted"
RUNTIME = "mean", "std", "runs", "status", "measure", "budget", "bound", "ratio", "ratio_error"
TUNED = "parameters", "controller", "mean", "standard_error", "bound", "ratio", "ratio_error"
TUNED += "runs", "status", "cost", "tried", "at_edge", "runner_up", "tied"
CASE = {"problem": "onemax", "size": 6, "offspring": 2}
SMALL = CASE | {"rates": "1/n,2/n"}
FILES = {
    "mine.py": (
        "def pairs(bits):\n    return int(bits.reshape(-1, 2).all(axis=1).sum())\n"
        "def within(parent, best, action):\n    return best >= parent - action.w\n"
        "def rule(step, factor=2):\n"
        "    return step.rate * factor if step.best > step.parent else step.rate / factor\n"
        "def cooling(step):\n    return {'temperature': 1 if step.fitness < 4 else 0}\n"
    ),
    "runs.csv": "trial,top,chance\n1,0,0.2\n1,1,0.1\n1,2,0.2\n",
}


def fields(result, names):
    return {name: getattr(result, name) for name in names}


def bounds():
    budget = bound(**SMALL, budget=3)
    yield budget.curve[["budget", "fitness"]].to_dict("list")
    for found in (
        budget,
        bound("leadingones", 6, 1, mutation="rls", portfolio=2),
        *(bound(name, 6, 2) for name in ("twomax", "hurdle:w=2", "royal_road:k=2", "trap:k=3")),
        bound("mine.py:pairs", 6, 2, rates="1/n", method="neighbours"),
        bound(**SMALL, algorithm="metropolis", choose="temperature=0,1"),
        bound(**SMALL, algorithm="move_acceptance:chance=0.1"),
        bound(**SMALL, algorithm="accept:mine.py:within", choose="w=0,2"),
    ):
        yield fields(found, BOUND)


def controllers():
    own = runtime(**CASE, controller="mine.py:rule:factor=3", exact=True, ratio=True)
    yield own.losses.to_dict("list")
    for found in (
        own,
        runtime(**CASE, controller="static", exact=True, budget=3),
        runtime(**CASE, controller="mine.py:cooling", algorithm="metropolis", exact=True),
        runtime("onemax", 4, controller="one_fifth", algorithm="ga", exact=True),
    ):
        yield fields(found, RUNTIME)
    both = runtime(**CASE, controller=["static", "ab"], exact=True, ratio=True)
    yield both[["controller", "mean", "ratio"]].to_dict("list")
    best = tune(**CASE, controller="static", vary={"rate": ["1/n", "2/n", "3/n"]})
    yield fields(best, TUNED)
    yield {"trials": len(best.trials), "panels": len(plots.tuning(STUDY).axes)}
    titles = "run=trial,fitness=top,rate=chance"
    yield regret("runs.csv", "onemax", 3, 2, columns=titles, logged="before").to_dict("list")


def agents():
    found = model(**SMALL)
    uniform = np.full((7, 2), 0.5)
    yield found.states.to_dict("list")
    yield found.actions.to_dict("list")
    yield {"q": found.q.tolist(), "regrets": found.regrets.tolist(), "bound": found.best.bound}
    yield {"best": found.best_policy[:-1].tolist(), "stuck": found.stuck(found.best_policy)}
    yield {"time": found.time(uniform), "times": found.times(uniform).tolist()}
    found.save("model.npz")
    yield {name: array.tolist() for name, array in np.load("model.npz").items()}
    asked = SMALL | {"start_fitness": 0, "observe": "size,fitness", "max_steps": 1}
    env = gymnasium.make("ratebound.env:Control-v0", **asked)
    seen, _ = env.reset(seed=1)
    _, reward, _, truncated, info = env.step(0)
    yield {"seen": seen.tolist(), "reward": reward, "cut": truncated, "regret": info["regret"]}
    envs = gymnasium.make_vec("ratebound.env:Control-v0", 3, **asked, regret=False)
    yield {"seen": envs.reset(seed=1)[0].tolist(), "rewards": envs.step([0, 1, 0])[1].tolist()}


def command(line):
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
        main(f"{line} --problem onemax --size 6 --offspring 2".split())
    return printed.getvalue()


def commands():
    for line in (
        "bound --rates 1/n,2/n,3/n --portfolio 1..2",
        "bound --rates 1/n --algorithm metropolis --choose temperature=0,1 --budget 2",
        "runtime --controller static --controller ab --exact --ratio",
        "tune --controller static --vary rate=1/n,2/n",
    ):
        for printed in command(f"{line} --json").splitlines():
            yield {key: value for key, value in json.loads(printed).items() if key != "notes"}
    yield pd.read_csv(io.StringIO(command("runtime --controller ab --print-losses"))).to_dict(
        "list"
    )


if __name__ == "__main__":
    for name, text in FILES.items():
        Path(name).write_text(text)
    for part in (bounds, controllers, agents, commands):
        sys.stdout.writelines(f"{json.dumps(found)}\n" for found in list(part()))
