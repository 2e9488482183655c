"""How each of many cases fared, for a pull request, a script or a CI server."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from gridcase.diagnostics import Diagnostic, counted, printable
from gridcase.result.markup import markdown
from gridcase.review import telling
from gridcase.review.changes import Change


class Verdict(NamedTuple):
    """`status` is an exit status, and `word` says it; `lines` tell a person what failed."""

    path: Path
    status: int
    word: str
    remark: str = ""
    lines: Sequence[str] = ()
    problems: Sequence[Diagnostic] = ()
    changes: Sequence[Change] = ()


def tally(verdicts: Sequence[Verdict]) -> str:
    counts = Counter(each.word.lower() for each in verdicts)
    words = ", ".join(f"{count} {word}" for word, count in counts.items())
    return f"{counted(len(verdicts), 'file')}: {words}"


def write_markdown(verdicts: Sequence[Verdict]) -> str:
    blocks = [tally(verdicts)]
    for each in (each for each in verdicts if each.status):
        remark = f" ({each.remark})" * bool(each.remark)
        blocks.append(f"### {markdown(f'{each.path}: {each.word.lower()}{remark}')}")
        if each.problems:
            shown = each.problems[: telling.MOST]
            more = [f"and {len(each.problems) - len(shown)} more"] * (shown != each.problems)
            blocks.append("\n".join(f"- {markdown(str(text))}" for text in (*shown, *more)))
        blocks += telling.as_markdown(each.changes) if each.changes else []
    return "\n\n".join(blocks) + "\n"


def as_tree(verdict: Verdict) -> dict[str, Any]:
    own = {"path": str(verdict.path), "verdict": verdict.word.lower()}
    return own | {"problems": [*map(asdict, verdict.problems)]} | telling.as_tree(verdict.changes)


def write_junit(verdicts: Sequence[Verdict]) -> str:
    """A test for each case. One that is invalid or unsolved is an error, not a failure."""
    from xml.etree import ElementTree as Xml

    def safe(text: str) -> str:
        return printable(text).replace("\ufffe", "\ufffd").replace("\uffff", "\ufffd")

    statuses = Counter(min(each.status, 2) for each in verdicts)
    counts = {"tests": len(verdicts), "failures": statuses[1], "errors": statuses[2]}
    root = Xml.Element("testsuites")
    suite = Xml.SubElement(
        root, "testsuite", {k: str(n) for k, n in counts.items()}, name="gridcase"
    )
    for each in verdicts:
        path = safe(each.path.as_posix())
        test = Xml.SubElement(suite, "testcase", classname="gridcase", name=path, file=path)
        if each.status:
            text = "\n".join(each.lines or map(str, each.problems)) or each.remark
            lines = [*map(safe, text.split("\n"))]
            tag = "failure" if each.status == 1 else "error"
            Xml.SubElement(test, tag, message=lines[0]).text = "\n".join(lines)
    Xml.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + Xml.tostring(root, "unicode") + "\n"
