"""A chain of records, folded to fit a screen: one entry for each rule."""

import json
import textwrap
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from ratebound.records.audit import Provenance
from ratebound.records.chain import Stage, stages_of
from ratebound.records.store import Record, notes_of

_WIDTH = 100
_MOST_FAULTS = 10


def _short(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
    return text if len(text) <= 48 else f"{text[:47]}…"


def _values(values: list[Any]) -> str:
    distinct = list(dict.fromkeys(_short(value) for value in values if value is not None))
    return "|".join(distinct if len(distinct) <= 5 else [distinct[0], "…", distinct[-1]])


def _wrap(text: str, indent: str = "") -> list[str]:
    options: Any = {"break_long_words": False, "break_on_hyphens": False}
    return textwrap.wrap(text, _WIDTH, initial_indent=indent, subsequent_indent="    ", **options)


def _entry(stage: Stage) -> list[str]:
    jobs = [job.record for job in stage.jobs]
    first, *others = (record for job in stage.jobs for record in job.outputs)
    files = f"{first['file']} {first['sha256'][:12]}" + f" and {len(others)} more" * bool(others)
    count = f" ×{len(jobs)}" * (len(jobs) > 1)
    sources = f", from {', '.join(stage.sources)}" * bool(stage.sources)
    digests, seconds = _values([job["code"] for job in jobs]), sum(job["seconds"] for job in jobs)
    head = f"{stage.rule}{count}: {files}{sources}"
    shown = defaultdict(list)
    for job in jobs:
        files_read = {name: digest[:12] for name, digest in job["files"].items()}
        for key, value in (job["wildcards"] | job["settings"] | files_read).items():
            shown[key].append(value)
    if shown.get("name") == shown.get("problem"):
        shown.pop("name", None)
    parts = [f"{key}={text}" for key, values in shown.items() if (text := _values(values))]
    parts += [f"[{amount:.3g} {unit}]" for unit, amount in stage.spent.items()]
    parts.append(f"[code {digests}, {seconds:.0f} s]")
    return [*_wrap(head), *_wrap(" ".join(parts), "    ")]


def _commit(record: Record) -> str:
    if record["commit"] is None:
        return "unknown"
    state = {True: "dirty tree", False: "clean tree", None: "tree unknown"}[record["dirty"]]
    return f"{record['commit'][:12]} ({state})"


def commits(records: Iterable[Record]) -> str:
    return ", ".join(dict.fromkeys(map(_commit, records)))


def describe(found: Provenance) -> str:
    versions = defaultdict(list)
    for record in found.records:
        for name, version in record["versions"].items():
            versions[name].append(version)
    lines = [f"{found.file} of the study {found.study}"]
    lines += [line for stage in stages_of(found.records) for line in _entry(stage)]
    lines += _wrap(f"Commit: {commits(found.records)}")
    lines += _wrap("Packages: " + ", ".join(f"{n} {_values(v)}" for n, v in versions.items()))
    lines.append(f"Make it again: {found.command or 'by the Python call that made it'}")
    if found.preparation:
        own = ", ".join(sorted({name for record in found.records for name in record["files"]}))
        lines += _wrap(f"In a fresh clone, {f'put {own} in place and ' * bool(own)}run this first:")
        lines.append(textwrap.indent(found.preparation, "    "))
    for note in (*notes_of(found.records), *found.notes):
        lines += _wrap(f"Note: {note}")
    lines += [f"FAULT: {fault}" for fault in found.faults[:_MOST_FAULTS]]
    if len(found.faults) > _MOST_FAULTS:
        lines.append(f"… and {len(found.faults) - _MOST_FAULTS} more faults; --json has all.")
    if found.verified:
        lines.append(f"Verified: the {len(found.records)} records agree with the files.")
    elif not found.faults:
        lines.append("Only this file was checked. --verify checks all that it was made from.")
    return "\n".join(lines)
