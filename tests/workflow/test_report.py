"""The report, as a browser without a network shows it, and as a stranger uses it."""

import base64
import html
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from studies import ROOT, SMOKE, snakemake

import ratebound
from ratebound.figures.ratios import ratios
from ratebound.figures.registry import FIGURES
from ratebound.paper import claims
from ratebound.records.code import sha256
from ratebound.records.store import Store
from ratebound.study import sources
from ratebound.study.plan import Study
from ratebound.study.report import write_report
from ratebound.study.report.findings import findings
from ratebound.study.report.page import page
from ratebound.study.report.repository import repository_address
from ratebound.support.tables import read_table

PAPER = ROOT / "results/published/paper"
# Each page gets a frame of its own, as a headless window cannot be as narrow as a phone.
FRAMES = """<script>
const seen = [];
onmessage = event => {
  seen[event.data.index] = event.data;
  if (Object.keys(seen).length === frames.length) document.body.textContent = JSON.stringify(seen);
};
</script>"""
PROBE = """<script>onload = () => {
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const overflow = () => document.documentElement.scrollWidth - innerWidth;
  const seen = {
    index: Number(name),
    width: innerWidth,
    first: all("h1, #finding p, nav a")
      .filter(each => each.getBoundingClientRect().top < innerHeight).map(each => each.innerText),
    broken: [...document.images].filter(each => !each.naturalWidth).length,
    requests: performance.getEntriesByType("resource").filter(e => !/^data:/.test(e.name)).length,
    claims: document.querySelector("#claims")?.offsetHeight,
    sections: Object.fromEntries(all("nav a").map(
      each => [each.innerText, document.querySelector(each.hash).textContent])),
    lost: all("a[href^='#']").map(each => each.hash).filter(
      hash => !document.getElementById(decodeURIComponent(hash.slice(1)))),
  };
  const link = document.querySelector("#lower_bounds .chain details:last-child a");
  link.click();
  seen.job = document.getElementById(link.hash.slice(1)).innerText;
  const table = document.querySelector("[data-file='lower_bounds.csv']");
  all("#lower_bounds details, #claims details").forEach(each => each.open = true);
  table.dispatchEvent(new Event("toggle"));
  const rows = () => all("tr", table).map(row => [...row.cells].map(cell => cell.textContent));
  seen.rows = rows();
  seen.overflow = overflow();
  const filter = table.querySelector("input");
  filter.value = "(A,b) ruggedness 16";
  filter.oninput();
  seen.filtered = rows();
  document.querySelector(".enlarge").click();
  const large = document.querySelector("dialog[open] img");
  seen.enlarged = large.width;
  parent.postMessage(seen, "*");
}</script>"""
FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync --virtual-time-budget=60000 --dump-dom""".split()  # noqa: SIM905


def page_of(folder):
    """Of a finished study or a snapshot, whichever release made it."""
    store = Store(folder)
    made = [p.relative_to(folder).as_posix() for p in store.results() if p.suffix != ".csv"]
    config = store.read_config(store.read(made[0])["config"])
    return page(store, config, made + ["claims.csv"] * (folder / "claims.csv").exists())


def study_in(folder, **changes):
    config = sources.merge([sources.read_config(folder / "config.yaml"), changes])
    return Study(config, lambda path: str(folder / path))


def plain(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", markup)).split())


@pytest.fixture(scope="module")
def report(smoke, tmp_path_factory):
    target = tmp_path_factory.mktemp("report") / "report.html"
    (about := target.with_name("about.yaml")).write_text("Author: Ann")
    printed = snakemake(smoke, "--report", target, "--report-metadata", about, *SMOKE)
    assert "does not use --report-metadata" in printed
    return target.read_text()


@pytest.fixture(scope="module")
def paper():
    return page_of(PAPER)


@pytest.fixture(scope="module")
def seen(report, paper, tmp_path_factory):
    """What a reader meets: in the smoke study on a desktop, and in the paper's on a phone."""
    if not shutil.which("chromium"):
        pytest.skip("needs chromium")
    folder, frames = tmp_path_factory.mktemp("browser"), FRAMES
    for index, (text, width) in enumerate([(report, 1280), (paper, 390)]):
        (folder / f"{index}.html").write_text(text + PROBE)
        frames += f'<iframe name="{index}" src="{index}.html" width={width} height=900></iframe>'
    (folder / "frames.html").write_text(frames)
    own = [f"--user-data-dir={folder / 'profile'}", *["--no-sandbox"] * (os.geteuid() == 0)]
    offline = "--host-resolver-rules=MAP * ~NOTFOUND"
    command = ["chromium", *FLAGS, *own, offline, (folder / "frames.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=300).stdout
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))


def test_it_opens_on_the_finding_and_each_figure_leads_to_its_origin(smoke, seen, monkeypatch):
    desktop = seen[0]
    assert desktop["first"][0].startswith("Lower bounds for parameter control on ")
    assert desktop["first"][1].startswith("On OneMax with n = 8, the best policy takes ")
    assert len(set(desktop["first"]) & set(FIGURES)) >= 4
    assert desktop["sections"].keys() == FIGURES.keys()
    monkeypatch.chdir(smoke)
    for name, text in desktop["sections"].items():
        found = ratebound.provenance(f"results/smoke/figures/{name}.pdf")
        rules = {record["rule"] for record in found.records}
        for part in (found.preparation, found.command, *rules, "agree with the files"):
            assert part in text, name
    assert "Seed1" in desktop["sections"]["estimates"]


def test_it_is_whole_offline_and_fits_a_phone(seen):
    for each in seen:
        assert (each["broken"], each["requests"], each["lost"]) == (0, 0, [])
        assert each["overflow"] <= 0
    phone = seen[1]
    assert phone["width"] == 390
    assert phone["enlarged"] > 1000
    assert phone["claims"] < 4000
    assert any("The paper's main conclusions hold" in text for text in phone["first"])


def test_it_shows_whole_tables_with_the_legends_names(smoke, seen):
    table = read_table(smoke / "results/smoke/figures/lower_bounds.csv")
    columns, *rows = seen[0]["rows"]
    assert sorted(columns) == sorted(table)
    assert columns[3:7] == ["algorithm", "offspring", "drawn", "drawn_exact"]
    shown = pd.DataFrame(rows, columns=columns)
    assert pd.to_numeric(shown["drawn"]).tolist() == pytest.approx(
        table["drawn"].tolist(), rel=1e-5, nan_ok=True
    )
    assert [row[3] for row in seen[1]["filtered"][1:]] == ["ab(A,b)"] * 2
    assert "(A,b) is ab" in seen[1]["sections"]["lower_bounds"]


def test_a_link_opens_one_job(seen):
    assert re.match(r"\S+\s+Wrote\s+\S+\.csv, [\d,]+ bytes [0-9a-f]{64}\s", seen[1]["job"])


def test_each_job_has_its_files_hashes_samples_inputs_and_command(smoke, report):
    folder = smoke / "results/smoke"
    jobs = dict(re.findall(r'<details class="job" id="([^"]+)">(.*?)</dl>', report, re.DOTALL))
    written = {}
    for name, markup in jobs.items():
        outputs = re.search(r'class="outputs">(.*?)</dd>', markup)[1]
        written |= dict.fromkeys(re.findall(r"<div>(\S+),", outputs), name)
    records = Store(folder).chain(f"figures/{name}.pdf" for name in FIGURES)[0]
    for file, record in records.items():
        markup = jobs[written[file]]
        assert f"bytes <code>{sha256((folder / file).read_bytes())}<" in markup
        read = re.findall(r'href="#([^"]+)">([^<]+)</a> <code>(\w{64})', markup)
        own = [(written[source], source, then) for source, then in record["inputs"].items()]
        assert read == own + [("users-files", *pair) for pair in record["files"].items()]
    assert written["policies/ruggedness/2/times.csv"] == "solve_policy/ruggedness/2"  # in no chain
    level = plain(jobs["sample_level/ruggedness/3"])
    assert "218 evaluations" in level
    assert "snakemake results/smoke/transitions/ruggedness/level_3.csv --forceall" in level


def test_its_downloads_are_the_studys_files_and_the_users(smoke, report):
    links = re.findall(r'download="([^"]+)" href="data:[^,]+,([^"]+)"', report)
    files = [*smoke.glob("results/smoke/figures/*"), smoke / "workflow/studies/smoke.py"]
    assert {name: base64.b64decode(html.unescape(data)) for name, data in links} == {
        file.name: file.read_bytes() for file in files
    }


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a clone")
def test_its_script_makes_the_same_figure_in_a_fresh_clone(tiny, tmp_path):
    write_report(study_in(tiny), tmp_path / "report.html")
    markup = (tmp_path / "report.html").read_text()
    script = html.unescape(re.search(r'<pre class="script">(.*?)</pre>', markup, re.DOTALL)[1])
    fresh = tmp_path / "fresh"
    subprocess.run(["git", "clone", "--quiet", "--shared", ROOT, fresh], check=True)
    shutil.copy(ROOT / "Snakefile", fresh)  # with what is not yet committed
    shutil.copytree(ROOT / "workflow", fresh / "workflow", dirs_exist_ok=True)
    # `make setup` takes minutes, so it is only a dry run, and the clone borrows our packages.
    (fresh / ".venv/bin").mkdir(parents=True)
    (fresh / ".venv/bin/activate").write_text(f'PATH="{Path(sys.executable).parent}:$PATH"\n')
    env = os.environ | {"MAKEFLAGS": "n"}
    done = subprocess.run(["sh", "-ec", script], cwd=fresh, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    figure = "results/tiny/figures/lower_bounds.pdf"
    assert done.stdout.endswith(f"{figure}: OK\n")
    assert sha256((fresh / figure).read_bytes()) == sha256((tiny / figure).read_bytes())


def test_it_refuses_results_of_another_config(tiny, tmp_path, monkeypatch):
    monkeypatch.chdir(tiny)
    with pytest.raises(ratebound.RateboundError, match="seed was 1, and is now 2"):
        write_report(study_in(tiny, seed=2), tmp_path / "report.html")
    assert not (tmp_path / "report.html").exists()


@pytest.mark.parametrize("release", ["1.0.0", "1.1.0", "1.2.0"])
def test_a_snapshot_of_a_release_opens_whole_and_users_text_stays_text(release):
    store = Store(ROOT / f"tests/release/{release}/results/published/tiny")
    made = [f"figures/{picture.name}" for picture in store.folder.glob("figures/*.pdf")]
    config = store.read_config(store.read(made[0])["config"])
    config |= {"study": "<i>", "style": {"names": {"ab": '"><i>', "rugged": "<i>"}}}
    text = page(store, config, made, "a { color: red }</style><i>")
    assert text.count("<i>") == 1
    assert r"a { color: red }<\/style><i></style>" in text
    assert text.count('class="job"') == len({(r["rule"], str(r["wildcards"])) for r in store.all()})
    assert "records agree with the files" in text


def test_claims_say_what_the_paper_has_and_the_failing_ones_come_first(paper):
    table = read_table(PAPER / "claims.csv").set_index("claim")
    pattern = r'class="claim" id="(\w+)".*?class="paper">(.*?)</b>'
    shown = dict(re.findall(pattern, paper, re.DOTALL))
    assert shown == table["paper"].to_dict()
    ranks = table["verdict"][list(shown)].map({"does not hold": 0, "undecided": 1, "holds": 2})
    assert ranks.is_monotonic_increasing
    assert ranks.iloc[0] == 0
    assert "Blending Dynamic Programming" in paper[: paper.index("<nav>")]


@pytest.mark.parametrize(
    ("changed", "verdict", "said"),
    [
        ("ab_stuck", "holds", "conclusions hold: 19 of their 19 checks hold."),
        ("one_bit_parity", "does not hold", "conclusions hold: 19 of their 19 checks hold."),
        ("ab_stuck", "undecided", "18 of their 19 checks hold, and the others are not decided."),
        ("ab_stuck", "does not hold", "contradicts 1 of"),
        ("bound_below", "undecided", "supports 5 of"),
        ("bound_below", "not tested", "supports 5 of"),
    ],
)
def test_the_main_conclusions_follow_from_the_verdicts(changed, verdict, said):
    table = pd.DataFrame({"claim": [claim.name for claim in claims.CLAIMS], "verdict": "holds"})
    table.loc[table["claim"].str.startswith(changed), "verdict"] = verdict
    assert said in claims.summary(claims.conclusions(claims.failing_first(table)))


def test_the_finding_takes_exact_values_and_passes_over_unknown_times():
    rows = [("bound", 2, 90, 100), ("bound", 4, 40, 50), ("ab", 2, 1, 150), ("ab", 4, 1, 100)]
    rows += [("cut_off", 2, 101, None), ("cut_off", 4, None, None)]
    rows += [("slow", 2, 110, None), ("slow", 4, 500, None)]
    table = pd.DataFrame(rows, columns=["algorithm", "offspring", "mean", "exact"]).assign(
        problem="onemax", size=9, min_rate=0.1, standard_error=1.0, low=0.0, high=0.0
    )
    assert findings({"lower_bounds": table}, set(), {}).by_problem == [
        "On OneMax with n = 9, the best policy takes 100 iterations at λ = 2 and 50 iterations at "
        "λ = 4 on average. The closest controller, (A,b), takes 1.50 to 2.00 times as long."
    ]
    (said,) = findings({"lower_bounds": table.assign(exact=float("nan"))}, set(), {}).by_problem
    assert "40 iterations at λ = 4 on average, by an estimate" in said
    assert "takes about" in said
    rival = ratios(table).query("algorithm == 'ab'").assign(algorithm="mine", ratio=1.1)
    tables = {"lower_bounds": table, "challenger": rival.assign(challenger=True)}
    assert "controller, mine, takes 1.10 times" in findings(tables, set(), {}).by_problem[0]


def test_a_study_of_tuning_portfolios_or_budgets_alone_has_a_finding(smoke):
    def said(figure):
        table = read_table(smoke / f"results/smoke/figures/{figure}.csv")
        return findings({figure: table}, {"onemax"}, {}).by_problem[0]

    least, most = (ratebound.bound("onemax", 8, each, rates="continuous").bound for each in (2, 16))
    times = f"{least:.4g} iterations at λ = 2 and {most:.4g} iterations at λ = 16 on average."
    assert said("portfolio") == f"On OneMax with n = 8, the best policy takes {times}"
    static = [ratebound.runtime("onemax", 8, each, "static", exact=True).mean for each in (2, 16)]
    low, high = sorted([static[0] / least, static[1] / most])
    closest = f"static rate with rate=1/n, takes {low:.2f} to {high:.2f} times as long."
    assert said("tuning").endswith(f"{times} The closest controller, {closest}")
    best = ratebound.bound("onemax", 8, 16, rates="continuous", budget=6).bound
    assert said("budget").endswith(f"6 iterations at λ = 16 ends at a mean fitness of {best:.6g}.")


@pytest.mark.parametrize(
    ("remote", "shown"),
    [
        ("https://example.org/ann/ratebound.git", "https://example.org/ann/ratebound.git"),
        ("https://ann:s3@cret@example.org:8443/ratebound", "https://example.org:8443/ratebound"),
        ("git@example.org:ann/ratebound.git", "https://example.org/ann/ratebound.git"),
        ("ssh://git@example.org:22/ann/ratebound", "https://example.org/ann/ratebound"),
        ("https://example.org/ratebound?token=secret", None),
        ("/home/ann/ratebound", None),
        ("file:///home/ann/ratebound", None),
    ],
)
def test_it_says_where_to_clone_but_shows_no_password_or_path(tmp_path, remote, shown):
    assert repository_address(tmp_path) is None
    (tmp_path / ".git").mkdir()
    (tmp_path / ".git/config").write_text(f'[remote "origin"]\nurl = {remote}\n')
    assert repository_address(tmp_path) == shown
