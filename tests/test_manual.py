"""Every case, command and script that the manual shows. docs/code.md says how they are marked."""

import os
import re
import shlex
import shutil
import subprocess

import pytest

import gridcase
from support import ROOT, command, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
GIT = {f"GIT_{who}_{what}": "test" for who in ("AUTHOR", "COMMITTER") for what in ("NAME", "EMAIL")}


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def run_console(text):
    for line, *shown in (part.splitlines() for part in re.split(r"(?m)^\$ ", text)[1:]):
        if not line.startswith("gridcase "):
            alone = os.environ | GIT | {"GIT_CONFIG_GLOBAL": os.devnull}
            subprocess.run(line, shell=True, check=True, env=alone)
            continue
        status, out, err = command(*shlex.split(line)[1:])
        assert status == ("changed" in " ".join(shown)), (line, out, err)
        printed = iter(each.split() for each in out.splitlines())
        for each in shown:
            assert each.strip() in ("", "…") or each.split() in printed, (each, out)


@pytest.mark.skipif(os.name == "nt" or not shutil.which("git"), reason="it needs sh and git")
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p)], ids=lambda page: page.stem)
def test_what_a_page_shows_works(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("cases", "golden"):
        shutil.copytree(ROOT / folder / "reports", tmp_path / folder / "reports")
    for _, name, text in (*blocks(PAGES[0]), *blocks(page)):
        if name and not name.startswith("+"):
            write(tmp_path, text, name)
    for language, name, text in blocks(page):
        if language == "toml" and name.startswith("+"):
            write(tmp_path, f"{(tmp_path / name[1:]).read_text('utf-8')}\n{text}", name[1:])
        elif language == "toml" and not name:
            found = gridcase.check(write(tmp_path, text))
            assert found.passed and not found.warnings, (str(found), found.warnings)
        elif language == "console":
            run_console(text)
        elif language == "python":
            exec(text, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
        target = (page.parent / file if file else page).read_text(encoding="utf-8")
        assert not anchor or re.search(rf"(?im)^#+ {anchor.replace('-', ' ')}$", target), anchor


def test_the_glossary_names_only_what_exists():
    others = (*(ROOT / "golden").rglob("*.toml"), *(p for p in PAGES if p.stem != "glossary"))
    known = " ".join(path.read_text(encoding="utf-8") for path in others)
    words = set(re.findall(r"[\w-]+", known))
    named = re.findall(r'`"?([a-z][\w-]*)"?`', (ROOT / "docs/glossary.md").read_text("utf-8"))
    assert len(named) > 80
    assert set(named) <= words
