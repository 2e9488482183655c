"""The HTML page and its pictures."""

import json
import os
import re
import shutil
import subprocess
from html import unescape
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

import gridcase
import workloads
from gridcase.report.layout import lay_out
from gridcase.studies.registry import KINDS, study_of
from support import ROOT, TWO_BUSES, command, write

pytest.importorskip("matplotlib", reason="the extra 'report' is not installed")

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
ODD = "</svg><img src=x onerror=alert(1)> $^$ & _"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.addresses, self.texts = set(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for key, value in attributes if key.endswith(("src", "href"))]

    def handle_data(self, data):
        self.texts.append(data.strip())


def report(path, *flags):
    outcome = command("report", path, *flags)
    assert outcome.status == 0, outcome.err
    return outcome.out


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_a_page_that_loads_nothing(kind, tmp_path):
    text = report(write(tmp_path, study_of(kind).STARTER))
    page = Page(text)
    assert {"Summary", "Inputs", "Results", "Checks"} <= set(page.texts)
    assert all(address.startswith(("#", "data:")) for address in page.addresses)
    assert not {"script", "link", "iframe"} & page.tags
    assert not {"nan", "inf"} & set(" ".join(page.texts).split())


def test_a_page_shows_errata_failures_and_exceeded_limits(tmp_path):
    answers = """
[expect.s]
total.q_loss = { value = "23 kvar", printed = "8 kvar", why = "a lost 3" }
bus.B.u = "1.1 pu"
"""
    path = write(tmp_path, TWO_BUSES.replace("100 A", "40 A") + answers)
    text = report(path)
    assert {"1 of 2 fail", "The source prints 8 kvar: a lost 3", "1 exceeded"} <= {
        *Page(text).texts
    }
    assert re.search(r"1\.1 pu.*0\.977\d* pu.*fails", text)
    assert text == report(path)


def test_names_stay_text_in_the_page_and_the_pictures(tmp_path):
    name = json.dumps(ODD)
    text = f"title = {name}\n" + TWO_BUSES.replace('"B"', name).replace("\nB =", f"\n{name} =")
    path = write(tmp_path, text.replace("study.s", 'study."../up"'))
    page = Page(report(path, "--plots", tmp_path / "plots"))
    assert "img" not in page.tags
    assert page.texts.count(ODD) >= 4
    files = sorted((tmp_path / "plots").iterdir())
    assert [file.name for file in files] == ["_up-diagram.svg", "_up-profile.svg"]
    assert ODD[:25] + "…" in ElementTree.parse(files[0]).getroot().itertext()


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("unbalanced_flow", {"diagram", "profile", "phasors"}),
        ("short_circuit", {"diagram", "fault-level", "phasors"}),
        ("time_series", {"diagram", "profile", "load-duration", "loss-duration"}),
        ("parallel_transformers", {"chart"}),
        ("sag", {"chart"}),
    ],
)
def test_pictures_are_saved_singly(kind, names, tmp_path):
    report(write(tmp_path, study_of(kind).STARTER), "--plots", tmp_path, "--plot-format", "png")
    files = list(tmp_path.glob("*.png"))
    assert {file.stem.partition("-")[2] for file in files} == names
    assert all(file.read_bytes().startswith(b"\x89PNG") for file in files)


@pytest.mark.parametrize("name", ["examples/balanced", "standards/iec-test-network"])
def test_the_layout_gives_each_node_a_cell_and_draws_each_branch_once(name):
    case = gridcase.load(ROOT / "cases" / f"{name}.toml")
    layout = lay_out(case)
    assert len(set(zip(layout.depth, layout.lane, strict=True))) == len(layout.depth)
    assert sorted(layout.feed[layout.feed >= 0]) == list(range(len(layout.edges)))
    drawn = {(edge.table, edge.name) for edge in layout.edges}
    tables = ("line", "transformer", "transformer3w", "switch")
    assert drawn >= {(table, each) for table in tables for each in case.table(table)}
    assert {end for edge in layout.edges for end in edge[2:4]} >= set(range(len(case.bus)))


def test_a_long_table_keeps_its_extremes(tmp_path):
    case = gridcase.load(workloads.feeder(600, ties=3))
    page = Page(report(write(tmp_path, case.to_toml())))
    assert any(text.startswith("200 of 600 rows") for text in page.texts)
    assert page.texts.count(gridcase.run(case)["flow"]["total"]["u_min_bus"]) >= 2


MEASURE = """<pre id="found"></pre><script>
const found = {overlaps: [], labels: 0, fetched: performance.getEntriesByType("resource").length,
  spill: document.documentElement.scrollWidth - innerWidth};
for (const svg of document.querySelectorAll("svg")) {
  const texts = [...svg.querySelectorAll("text")]
    .map(t => [t.textContent, t.getBoundingClientRect()]);
  found.labels += texts.length;
  texts.forEach(([one, a], n) => texts.slice(0, n).forEach(([other, b]) => {
    const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
    const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
    if (across > 2 && down > 2) found.overlaps.push([one, other]);
  }));
}
document.getElementById("found").textContent = JSON.stringify(found);
</script>"""


@pytest.mark.skipif(not BROWSER, reason="Chromium is not installed")
def test_no_labels_overlap_in_a_browser(tmp_path):
    cases = {
        "reports/feeder": ("--study", "peak"),
        "reports/lecture-04-uneven": (),
        "standards/iec-test-network": ("--study", "earth"),
        "examples/tension-section": (),
    }
    pages = "".join(report(ROOT / f"cases/{name}.toml", *flags) for name, flags in cases.items())
    # The page forbids scripts, and so the measuring one too.
    page = write(tmp_path, re.sub("<meta http-equiv.*", "", pages) + MEASURE, "page.html")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    flags += [f"--user-data-dir={tmp_path / 'profile'}", "--window-size=800,1100", "--dump-dom"]
    shown = subprocess.run([BROWSER, *flags, page.as_uri()], capture_output=True, timeout=120)
    found = json.loads(unescape(re.search('id="found">(.*?)</pre>', shown.stdout.decode())[1]))
    assert found["labels"] > 200
    assert (found["overlaps"], found["fetched"]) == ([], 0)
    assert found["spill"] <= 0
