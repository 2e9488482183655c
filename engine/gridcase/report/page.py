"""A case and its result as one HTML page that loads nothing."""

from collections.abc import Iterator, Mapping, Sequence
from importlib.resources import files
from itertools import islice

import numpy as np

from gridcase.arrays import Mask
from gridcase.case.model import TABLES, Case
from gridcase.case.record import Raw
from gridcase.case.writing import dotted_lines, inline
from gridcase.diagnostics import counted, dotted
from gridcase.report import explaining
from gridcase.report.canvas import Picture
from gridcase.report.html import Html, joined, table, tag
from gridcase.report.pictures import Pictures
from gridcase.result.cells import cells_of, total_texts, violation_text
from gridcase.result.tables import TOTAL, Result, StudyResult, Table
from gridcase.review.answers import Outcome, found_text
from gridcase.review.checking import check_expectations
from gridcase.units.quantity import write_quantity
from gridcase.version import VERSION

MOST_ROWS = 200
_MOST_REMARKS = 20
_MOST_KEYS = 9
_LONGEST_INPUT = 200
_OPEN_STEPS = 150
"""A longer working is folded, and so is printed only if its reader opens it."""
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def write_page(case: Case, result: Result, pictures: Pictures) -> str:
    check = check_expectations(case, result)
    title = case.title or (case.path.name if case.path else "Case")
    sections = {
        "Summary": joined(_summary(result, check.outcomes)),
        "Inputs": joined([*map(_figure, pictures.get(None, ())), *_inputs(case)]),
        "Results": joined(
            part
            for n, (name, study) in enumerate(result.items())
            for part in _results(n, name, study, pictures[name])
        ),
        "Checks": joined(_checks(result, check.outcomes)),
        "Working": joined(_working(explaining.work_out(case, result))),
    }
    sections = {name: text for name, text in sections.items() if text}
    facts = [case.path.name] if case.path else []
    facts += [write_quantity(case.frequency, "Hz"), f"gridcase {VERSION}"]
    body = tag(
        "body",
        tag("h1", title),
        tag("p", " ".join(case.reference.split())) if case.reference else "",
        tag("p", " · ".join(facts), style="soft"),
        tag("nav", *(tag("a", name, href=f"#{name.lower()}") for name in sections)),
        *(
            tag("section", tag("h2", name), text, id=name.lower())
            for name, text in sections.items()
        ),
    )
    head = tag(
        "head",
        Html('<meta charset="utf-8">\n'),
        Html(f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'),
        Html('<meta name="viewport" content="width=device-width, initial-scale=1">\n'),
        tag("title", title),
        tag("style", Html(files(__package__).joinpath("page.css").read_text("utf-8"))),
    )
    return "<!DOCTYPE html>\n" + tag("html", head, body, lang="en")


def _figure(picture: Picture) -> Html:
    svg = picture.render("svg").decode()
    return tag("figure", Html(svg[svg.index("<svg") :]), tag("figcaption", picture.title))


def _listed(texts: Sequence[str], style: str) -> Html:
    more = [f"and {len(texts) - _MOST_REMARKS} more"] * (len(texts) > _MOST_REMARKS)
    items = (tag("li", text) for text in (*texts[:_MOST_REMARKS], *more))
    return tag("ul", *items, style=style) if texts else Html()


def _summary(result: Result, outcomes: Sequence[Outcome]) -> Iterator[Html]:
    rows = []
    for n, (name, study) in enumerate(result.items()):
        limits = tag("span", "none set", style="soft")
        if study.violations:
            limits = tag("span", f"{len(study.violations)} exceeded", style="bad")
        elif TOTAL in study and study[TOTAL].get("verdict") == "unchecked":
            limits = tag("span", "not all checked", style="bad")
        elif any("within_limits" in each.columns for each in study.tables.values()):
            limits = tag("span", "all kept", style="good")
        own = [each.verdict for each in outcomes if each.expectation.study == name]
        answers = tag(
            "span", f"{len(own)} hold" if own else "none given", style="good" if own else "soft"
        )
        if "fails" in own:
            answers = tag("span", f"{own.count('fails')} of {len(own)} fail", style="bad")
        errata = f"; errata: {own.count('erratum')}" * ("erratum" in own)
        rows.append(
            [tag("a", name, href=f"#study-{n}"), study.caption, limits, joined([answers, errata])]
        )
    if rows:
        yield table(("Study", "What", "Limits", "Expected answers"), rows)
    if result.warnings:
        yield tag("h4", counted(len(result.warnings), "warning"))
        yield _listed(
            [f"{dotted(each.key)}: {each.message}".removeprefix(": ") for each in result.warnings],
            "",
        )


def _input(value: object) -> str:
    text = value if isinstance(value, str) else inline(value)
    return text if len(text) <= _LONGEST_INPUT else text[:_LONGEST_INPUT] + "…"


def _elements(title: str, elements: Raw) -> Iterator[Html]:
    shown = dict(islice(elements.items(), MOST_ROWS))
    keys = [*dict.fromkeys(key for each in shown.values() for key in each)]
    for part in np.array_split(keys, -(-len(keys) // _MOST_KEYS) or 1):
        rows = (
            [name, *(_input(each.get(key, "")) for key in part)] for name, each in shown.items()
        )
        yield table([title, *part.tolist()], (row for row in rows if any(row[1:])))
    if len(shown) < len(elements):
        yield tag(
            "p", f"The first {len(shown)} of {len(elements)}; the case has all.", style="soft"
        )


def _inputs(case: Case) -> Iterator[Html]:
    for title in TABLES:
        used = (each.get("type") for each in case.section(title.removesuffix("_type")).values())
        built_in = {
            name: case.as_written(title, str(name))
            for name in dict.fromkeys(used)
            if title.endswith("_type") and name is not None and name not in case.section(title)
        }
        if elements := {**case.section(title), **built_in}:
            yield from _elements(title, elements)
    for title, depth in (("scenario", 2), ("study", 1)):
        rows = [
            [
                name,
                joined(
                    tag("div", _input(text))
                    for text in islice(dotted_lines(keys, (), depth), MOST_ROWS)
                ),
            ]
            for name, keys in case.section(title).items()
        ]
        if rows:
            yield table([title, "keys"], rows)


def _results(
    number: int, name: str, study: StudyResult, pictures: Sequence[Picture]
) -> Iterator[Html]:
    yield tag("h3", f"{name} ", tag("small", study.caption), id=f"study-{number}")
    yield _listed([*map(violation_text, study.violations)], "bad")
    if TOTAL in study.tables:
        yield table(("total", "value"), total_texts(study.tables[TOTAL]).items())
    yield from map(_figure, pictures)
    for title, each in study.tables.items():
        if title != TOTAL:
            yield from _table(title, each)


def _telling_rows(each: Table, is_bad: Mask) -> list[int]:
    """The rows that hold a column's extreme, then those beyond a limit, then the first."""
    numbers = (each.column(key) for key, column in each.columns.items() if column.is_real)
    extremes = (int(row) for values in numbers for row in (values.argmin(), values.argmax()))
    rows = dict.fromkeys((*extremes, *np.flatnonzero(is_bad).tolist(), *range(len(each))))
    return sorted(islice(rows, MOST_ROWS))


def _table(title: str, each: Table) -> Iterator[Html]:
    cells = cells_of(each)
    rows = _telling_rows(each, cells.is_bad)
    remarks = [cells.remarks.tolist()] if any(cells.remarks[rows]) else []
    for part in cells.parts:
        head = (joined([key, tag("small", each.columns[key].unit)]) for key in part)
        columns: list[Sequence[str]] = [each.names, *(cells.texts[key] for key in part), *remarks]
        yield table(
            [title, *head, *[""] * len(remarks)],
            ([column[row] for column in columns] for row in rows),
            ["bad" if cells.is_bad[row] else "" for row in rows],
            [False, *(each.columns[key].values.dtype != object for key in part)],
        )
    if len(rows) < len(each):
        text = f"{len(rows)} of {len(each)} rows: each column's extremes, those beyond a limit"
        yield tag("p", f"{text} and the first. gridcase run gives all.", style="soft")


def _checks(result: Result, outcomes: Sequence[Outcome]) -> Iterator[Html]:
    styles = {"fails": "bad", "erratum": "erratum"}
    for name, study in result.items():
        own = [each for each in outcomes if each.expectation.study == name]
        shown = (
            own if len(own) <= MOST_ROWS else sorted(own, key=lambda each: each.verdict != "fails")
        )
        rows = []
        for expectation, verdict, _ in shown[:MOST_ROWS]:
            expected = expectation.expected
            wanted = str(expected.value) + f" ± {expected.tolerance}" * bool(expected.tolerance)
            printed = f"The source prints {expected.printed}: " * bool(expected.printed)
            found, word = found_text(expectation, study), "holds" if verdict == "limit" else verdict
            rows.append([".".join(expectation.path), wanted, found, word, printed + expected.why])
        if rows:
            yield tag("h3", name)
            head = ("Value", "Expected", "Found", "Verdict", "Remark")
            yield table(
                head, rows, [styles.get(each.verdict, "") for each in shown], [False, True, True]
            )
        if len(rows) < len(own):
            yield tag("p", f"{len(rows)} of {len(own)}, the failed ones first.", style="soft")


def _working(worked: Mapping[str, explaining.Worked]) -> Iterator[Html]:
    for name, study in worked.items():
        parts = []
        for stage, elements in study.stages.items():
            parts.append(tag("h4", stage))
            for about, steps in elements.items():
                parts += [tag("p", about, style="about")] * bool(about)
                for step in steps:
                    *first, last = explaining.sides(step)
                    sides = (
                        joined([" ", tag("span", "= ", each)]) for each in (*first, tag("b", last))
                    )
                    equation = tag("span", step.symbol, *sides)
                    parts.append(tag("div", equation, tag("cite", step.source), style="step"))
        if parts:
            parts += [tag("p", explaining.CUT, style="soft")] * study.is_cut
            state = {"open": ""} if len(parts) <= _OPEN_STEPS else {}
            heading = tag("summary", tag("h3", f"{name} ", tag("small", study.caption)))
            yield tag("details", heading, *parts, **state)
    if any(study.stages for study in worked.values()):
        yield tag("p", explaining.SOURCES, style="soft")
