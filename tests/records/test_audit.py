import json
import os
import re
import shutil

import pytest
from studies import clone

import ratebound
from ratebound import cli
from ratebound.records import code
from ratebound.records.display import describe
from ratebound.records.store import Store

FIGURE = "figures/heatmaps.pdf"
LEVEL = "transitions/ruggedness/level_3.csv"


@pytest.fixture
def moved(smoke, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return clone(smoke / "results/smoke", tmp_path / "results/renamed")


def command(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        cli.main(["provenance", *map(str, arguments)])
    return stop.value.code, "".join(capsys.readouterr())


def test_a_moved_folder_verifies_down_to_the_levels(moved, capsys):
    status, printed = command(capsys, moved / FIGURE, "--verify", "--json")
    found = json.loads(printed)
    assert (status, found["verified"], found["study"]) == (0, True, "smoke")
    level = next(record for record in found["records"] if record["file"] == LEVEL)
    assert level["sha256"] == code.sha256((moved / LEVEL).read_bytes())
    assert (level["format"], level["settings"]["seed"]) == (1, 1)
    # Of the 8 bits' nine strengths, 0 to 2 and 6 to 8 are enumerated, and three are sampled.
    assert level["spent"] == {"evaluations": 2 * (1 + 8 + 28) + 3 * 48}
    assert {"commit", "dirty", "code"} <= set(level)
    assert "numba" in level["versions"]


def test_the_chain_is_folded_to_a_screen(moved):
    lines = describe(ratebound.provenance(moved / FIGURE)).splitlines()
    assert len(lines) <= 50
    assert sum(line.startswith("sample_level ×16") for line in lines) == 1


def test_an_entry_names_the_rules_that_it_reads_and_shows_only_hashes_of_files(moved):
    found = ratebound.provenance(moved / FIGURE)
    text = describe(found).replace("\n    ", " ")
    entries = {line.split(":")[0].split()[0]: line for line in text.splitlines()}
    records = {record["file"]: record for record in found.records}
    for rule in {record["rule"] for record in found.records}:
        file, digest = entries[rule].split(": ")[1].replace(",", "").split()[:2]
        assert code.sha256((moved / file).read_bytes())[:12] == digest
        read = {records[f]["rule"] for r in found.records if r["rule"] == rule for f in r["inputs"]}
        named = re.search(r", from ((?:\w+, )*\w+)", entries[rule])
        assert set(named[1].split(", ") if named else ()) == read


@pytest.mark.parametrize("kind", ["pdf", "png", "csv"])
def test_a_renamed_copy_is_traced(moved, tmp_path, kind):
    shutil.copy(moved / f"figures/regrets.{kind}", tmp_path / "fig 3")
    found = ratebound.provenance("fig 3", verify=True)
    assert (found.study, found.file, found.verified) == ("smoke", f"figures/regrets.{kind}", True)


@pytest.mark.parametrize("kind", ["pdf", "png"])
def test_an_edited_copy_still_names_its_study(moved, tmp_path, kind):
    (tmp_path / "copy").write_bytes((moved / f"figures/regrets.{kind}").read_bytes() + b" ")
    with pytest.raises(ratebound.RateboundError, match="figure regrets of the study smoke"):
        ratebound.provenance("copy")


def edit(folder):
    with (folder / LEVEL).open("a") as file:
        file.write("\n")


def remake(folder):
    """As if the level's job had run again, with another outcome, and nothing after it."""
    edit(folder)
    store = Store(folder)
    store.write(store.read(LEVEL) | {"sha256": code.sha256((folder / LEVEL).read_bytes())})


def edit_record(folder):
    record = folder / f"records/{LEVEL}.json"
    record.write_text(record.read_text().replace('"seed": 1', '"seed": 2'))


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (edit, f"{LEVEL} was edited"),
        (lambda folder: (folder / LEVEL).unlink(), f"{LEVEL} is missing"),
        (remake, f"refined.csv was made from another {LEVEL}"),
        (edit_record, f"{LEVEL}.json was edited"),
        (lambda folder: (folder / f"records/{LEVEL}.json").unlink(), f"{LEVEL} has no record"),
        (lambda folder: os.truncate(folder / f"records/{LEVEL}.json", 99), "is damaged"),
        (lambda folder: os.truncate(folder / FIGURE, 99), f"{FIGURE} was edited"),
        (lambda folder: shutil.rmtree(folder / "records/configs"), "config, is missing"),
    ],
)
def test_verify_fails_and_names_the_file(moved, capsys, harm, message):
    harm(moved)
    status, printed = command(capsys, moved / FIGURE, "--verify")
    assert status == 1
    assert message in printed


def test_a_changed_file_of_the_users_is_a_fault(moved, tmp_path):
    (tmp_path / "workflow/studies").mkdir(parents=True)
    (tmp_path / "workflow/studies/smoke.py").write_text("fitness = sum")
    os.chdir(moved / "figures")
    found = ratebound.provenance("heatmaps.pdf", verify=True)
    assert found.faults == ("workflow/studies/smoke.py has changed since the study read it.",)
    assert "--configfile results/renamed/records/" in found.command
    unverified = describe(ratebound.provenance("heatmaps.pdf"))
    assert "put workflow/studies/smoke.py in place" in unverified
    assert unverified.endswith("--verify checks all that it was made from.")


def test_changed_code_is_said_but_is_no_fault(moved):
    store = Store(moved)
    assert not any("code" in n for n in ratebound.provenance(moved / FIGURE, verify=True).notes)
    store.write(store.read(LEVEL) | {"code": "0" * 16})
    found = ratebound.provenance(moved / FIGURE, verify=True)
    assert found.verified
    assert "The code has changed since, for the rules sample_level." in found.notes


def test_a_later_format_asks_for_an_upgrade(moved, capsys):
    store = Store(moved)
    store.write(store.read(FIGURE) | {"format": 2})
    status, printed = command(capsys, moved / FIGURE)
    assert status == 2
    assert "has format 2. Upgrade" in printed


def test_a_strange_file_gets_one_line(tmp_path, capsys):
    (tmp_path / "notes.txt").write_text("hello")
    for name, message in (("notes.txt", "bears no mark"), ("absent.pdf", "cannot be read")):
        status, printed = command(capsys, tmp_path / name)
        assert (status, printed.count("\n")) == (2, 1)
        assert message in printed
