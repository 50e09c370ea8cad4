"""Fill workflow/report/page.html from a study's folder, be it a run or a published snapshot."""

import json
import sys
from collections import Counter
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import jinja2
from docutils.core import publish_parts

from ratebound.figures import style
from ratebound.figures.figure import Style, family
from ratebound.figures.registry import FIGURES
from ratebound.figures.render import render
from ratebound.options import SAMPLING
from ratebound.paper import claims as paper
from ratebound.problems.spec import short_name
from ratebound.records import again, display
from ratebound.records.audit import provenance
from ratebound.records.chain import stages_of
from ratebound.records.code import REPOSITORY
from ratebound.records.store import Store, notes_of
from ratebound.study.jobs.job import as_text
from ratebound.study.report import files
from ratebound.study.report.findings import findings
from ratebound.study.report.repository import repository_address
from ratebound.support.tables import read_table

_TEXTS = REPOSITORY / "workflow/report"


def _caption(name: str, config: dict[str, Any]) -> str:
    """Snakemake's own report reads the same files."""
    template = jinja2.Template((_TEXTS / f"{name}.rst").read_text(encoding="utf-8"))
    text = template.render(snakemake=SimpleNamespace(config=config))
    return publish_parts(text, writer="html5")["fragment"]


def _origin(path: Path) -> dict[str, Any]:
    found = provenance(path, verify=True)
    seeds = {record["settings"]["seed"] for record in found.records if "seed" in record["settings"]}
    own = found.records[0]
    return {
        "found": found,
        "own": own,
        "commits": display.commits(found.records),
        "seeds": sorted(seeds),
        "stages": stages_of(found.records),
        "needs_files": any(record["files"] for record in found.records),
        "script": [*again.preparation(own, found.config), again.command(own), again.check(own)],
    }


def _figure(store: Store, config: dict[str, Any], name: str, made: list[str]) -> dict[str, Any]:
    pictures = [store.folder / file for file in made if Path(file).stem == name]
    drawn, layouts = FIGURES[name].drawn_from(name), FIGURES[name].layouts(name)
    paths = [store.folder / f"figures/{stem}.csv" for stem in drawn]
    tables = [*map(read_table, paths)]
    shown = next((files.download(p)["address"] for p in pictures if p.suffix != ".pdf"), None)
    if shown is None:
        chosen = Style(**config["style"] | {"formats": ["png"]})
        shown = files.address(render(name, tables, chosen=chosen)["png"], "png")
    legends = [files.legend_names(table, config["style"]["names"]) for table in tables]
    return _origin(pictures[0]) | {
        "name": name,
        "title": sys.modules[FIGURES[name].draw.__module__].__doc__,
        "caption": _caption(name, config),
        "shown": shown,
        "pictures": [*map(files.download, pictures)],
        "tables": [*map(files.described, paths, tables, drawn.values(), layouts.values())],
        "first_table": tables[0],
        "legend": {name: label for legend in legends for name, label in legend.items()},
    }


def _claims(path: Path) -> dict[str, Any] | None:
    if not (rows := paper.failing_first(read_table(path))):
        return None
    conclusions = paper.conclusions(rows)
    return _origin(path) | {
        "rows": rows,
        "verdicts": Counter(row["verdict"] for row in rows),
        "conclusions": conclusions,
        "summary": paper.summary(conclusions),
        "figures": paper.FIGURE_NUMBERS,
        "file": files.download(path),
    }


def page(store: Store, config: dict[str, Any], made: list[str], stylesheet: str = "") -> str:
    """`made` names the pictures and the claims, by their paths within the study."""
    # Release 1.0.0 had one algorithm, one size for all problems, and no style.
    problems = [{"size": config["size"]} | entry for entry in config["problems"]]
    config = {"algorithm": "plus", "style": vars(Style())} | config
    records, names = store.chain(made)[0], config["style"]["names"]
    figures = [_figure(store, config, name, made) for name in config["figures"]]
    claims = _claims(store.folder / "claims.csv") if "claims.csv" in made else None
    if claims:
        figures.sort(key=lambda figure: paper.FIGURE_NUMBERS.get(figure["name"], sys.maxsize))
    exact = {as_text(entry["name"]) for entry in problems if entry["method"] not in SAMPLING}
    controllers = filter(None, [*config["controllers"]["names"], config["challenger"]])
    users_files = sorted({pair for record in records.values() for pair in record["files"].items()})
    stages = stages_of(store.with_siblings(records))
    jobs = [job for stage in stages for job in stage.jobs]
    setups = {(record["commit"], record["config"]): record for record in records.values()}
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEXTS), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["as_json"] = lambda value: json.dumps(value, ensure_ascii=False)
    return environment.get_template("page.html").render(
        config=config,
        problems=problems,
        algorithms=dict.fromkeys(p.get("algorithm") or config["algorithm"] for p in problems),
        written=json.dumps(config, indent=1, ensure_ascii=False),
        stylesheet=stylesheet.replace("</", r"<\/"),
        about=_caption("study", config),
        subjects=[
            *dict.fromkeys(style.label(family(p["name"], p["size"]), names) for p in problems)
        ],
        controllers={name: style.label(short_name(name), names) for name in controllers},
        findings=findings({each["name"]: each["first_table"] for each in figures}, exact, names),
        commits=display.commits(records.values()),
        repository=repository_address(REPOSITORY),
        finished=max(record["finished"] for record in records.values())[:10],
        notes=notes_of(records.values()),
        figures=figures,
        claims=claims,
        users_files=[files.users_file(*pair) for pair in users_files],
        stages=stages,
        job_of={record["file"]: job for job in jobs for record in job.outputs},
        command=again.command,
        setups={
            key: again.preparation(record, store.read_config(record["config"]) or {})
            for key, record in setups.items()
        },
    )
