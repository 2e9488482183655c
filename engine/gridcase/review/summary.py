"""How the cases stand against their sources, as a Markdown page."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gridcase.case.document import lookup
from gridcase.case.model import Case, Origin
from gridcase.diagnostics import dotted
from gridcase.result.markup import markdown, markdown_table
from gridcase.review.answers import Outcome

_COLUMNS = {
    "agrees": "Agree",
    "within tolerance": "Within rounding",
    "erratum": "Errata",
    "other": "Not the source's",
    "fails": "Fail",
}
_KEY = """\
- **Agree:** within half a unit of the last digit that the source prints.
- **Within rounding:** within a tolerance that the case states, with its reason.
- **Errata:** the source's value is wrong; the case holds the right one and gives the cause.
- **Not the source's:** design limits, answers from another program or a separate calculation, and
  all that rests on fitted or invented data. These do not count as agreement with the source."""


class Checked(NamedTuple):
    case: Case
    outcomes: Sequence[Outcome]


def _own(checked: Checked) -> Iterator[tuple[str, Outcome]]:
    """The outcomes of the case's own file, each with its column; an include has its own row."""
    origin, tree = checked.case.origin, checked.case.document.files[-1].tree
    for outcome in checked.outcomes:
        study, _, expected = outcome.expectation
        if lookup(tree, outcome.expectation.key) is None:
            continue
        is_published = origin and origin.data == "published" and study not in origin.unpublished
        counts = is_published and not expected.fitted and outcome.verdict != "limit"
        yield outcome.verdict if counts or outcome.verdict == "fails" else "other", outcome


def _remark(origin: Origin | None) -> str:
    if origin is None:
        return ""
    data = "" if origin.data == "published" else f"The data is {origin.data}."
    return markdown(f"{data} {origin.lost}")


def _errata(cases: Sequence[Checked]) -> list[list[object]]:
    """A row for each cause in each case, with the first value that it spoils."""
    rows: list[list[object]] = []
    for checked in cases:
        by_cause: dict[str, list[Outcome]] = {}
        for column, outcome in _own(checked):
            if column == "erratum":
                by_cause.setdefault(outcome.expectation.expected.why, []).append(outcome)
        for why, (first, *others) in by_cause.items():
            expected, part = first.expectation.expected, checked.case.origin
            value = dotted(first.expectation.key[1:]) + f" and {len(others)} more" * bool(others)
            cells = (part and part.part, value, expected.printed, expected.value, why)
            rows.append([markdown(str(cell)) for cell in cells])
    return rows


def write_summary(cases: Sequence[Checked]) -> str:
    sources: dict[str, list[Checked]] = {}
    for checked in sorted(cases, key=lambda each: each.case.origin is None):
        origin = checked.case.origin
        sources.setdefault(origin.source if origin else "Other cases", []).append(checked)
    counts = {each.case: Counter(column for column, _ in _own(each)) for each in cases}
    columns = [key for key in _COLUMNS if key != "fails" or any(c[key] for c in counts.values())]
    head = [_COLUMNS[key] for key in columns]

    def added(group: Sequence[Checked]) -> list[object]:
        return [sum(counts[each.case][key] for each in group) for key in columns]

    overview = [[markdown(name), len(group), *added(group)] for name, group in sources.items()]
    blocks = ["# Validation", _KEY]
    blocks.append(
        markdown_table(["Source", "Cases", *head], [*overview, ["All", len(cases), *added(cases)]])
    )
    for name, group in sources.items():
        rows = [
            [
                markdown(case.origin.part if case.origin else ""),
                markdown(case.title),
                *added([each]),
                _remark(case.origin),
            ]
            for each in group
            for case in [each.case]
        ]
        blocks += [f"## {markdown(name)}", markdown_table(["Part", "Case", *head, "Remarks"], rows)]
        if errata := _errata(group):
            blocks.append(markdown_table(["Part", "Erratum", "Printed", "Right", "Cause"], errata))
    return "\n\n".join(blocks) + "\n"
