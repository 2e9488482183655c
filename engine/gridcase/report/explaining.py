"""A case's worked solution, for a terminal or as Markdown."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from gridcase import working
from gridcase.case.model import Case
from gridcase.diagnostics import printable
from gridcase.result.markup import markdown
from gridcase.result.tables import Result
from gridcase.result.terminal import BOLD, paint
from gridcase.runner.loading import read_jobs
from gridcase.runner.solver import Solver
from gridcase.runner.workers import Workers
from gridcase.working.recording import Recorder, Step

MOST_ELEMENTS = 40
CUT = "Only the first elements of each table are shown; gridcase explain --only NAME picks others."
SOURCES = (
    "Pijarski is P. Pijarski, P. Kacejko, S. Adamek, K. Janiga, Problemy obliczeniowe"
    " elektroenergetyki, 2023. Kanicki is A. Kanicki, Zwarcia w sieciach elektroenergetycznych."
    " Inside a formula, every number counts in unprefixed SI units; per unit is on 1 MVA."
)


class Worked(NamedTuple):
    caption: str
    stages: Mapping[str, Mapping[str, Sequence[Step]]]
    is_cut: bool


def work_out(
    case: Case, result: Result, only: Sequence[str] = (), most: int = MOST_ELEMENTS
) -> dict[str, Worked]:
    """Solve each study of `result` again from nothing, so that each shows its own elements."""
    worked = {}
    for name, study in result.items():
        recorder, jobs = Recorder(most, only), dict(case.derived(read_jobs)[0])
        jobs[name] = replace(jobs[name], case=replace(jobs[name].case, _derived={}))
        token = working.RECORDER.set(recorder)
        try:
            if jobs[name].settings.IS_BY_HAND:
                Solver(jobs, Workers()).result(name)
        finally:
            working.RECORDER.reset(token)
        stages = {
            stage: {about: [*steps] for about, steps in each.items()}
            for stage, each in recorder.stages.items()
        }
        worked[name] = Worked(study.caption, stages, recorder.is_cut)
    return worked


def sides(step: Step) -> list[str]:
    """What follows the symbol, with each side of the equation once."""
    return [*dict.fromkeys(filter(None, (step.formula, step.numbers, step.result)))]


def _lines(step: Step) -> Iterator[str]:
    whole = " = ".join([step.symbol, *sides(step)])
    if len(whole) + len(step.source) < 90 or not step.formula:
        yield f"{whole}   [{step.source}]"
        return
    first, *others = sides(step)
    yield f"{step.symbol} = {first}   [{step.source}]"
    yield from (f"{' ' * len(step.symbol)} = {side}" for side in others)


NOTHING = "This study is many flows or a comparison; explain the studies that it rests on."


def write_text(title: str, worked: Mapping[str, Worked], colour: bool) -> str:
    lines = [paint(printable(title), BOLD, colour), ""] * bool(title)
    for name, study in worked.items():
        heading = printable(f"{name}: {study.caption}")
        lines += [paint(heading, BOLD, colour), "=" * len(heading), ""]
        for stage, elements in study.stages.items():
            lines.append(paint(printable(stage), BOLD, colour))
            for about, steps in elements.items():
                lines += [printable(f"  {about}")] * bool(about)
                lines += (printable(f"    {line}") for step in steps for line in _lines(step))
            lines.append("")
        lines += [CUT, ""] * study.is_cut + [NOTHING, ""] * (not study.stages)
    return "\n".join([*lines, SOURCES, ""])


def write_markdown(title: str, worked: Mapping[str, Worked]) -> str:
    blocks = [f"# {markdown(title or 'Worked solution')}"]
    for name, study in worked.items():
        blocks.append(f"## {markdown(f'{name}: {study.caption}')}")
        for stage, elements in study.stages.items():
            blocks.append(f"### {markdown(stage)}")
            for about, steps in elements.items():
                blocks += [f"**{markdown(about)}**"] * bool(about)
                equations = (
                    (markdown(" = ".join([step.symbol, *sides(step)])), markdown(step.source))
                    for step in steps
                )
                blocks.append(
                    "\n".join(f"- {equation} ({source})" for equation, source in equations)
                )
        blocks += [CUT] * study.is_cut + [NOTHING] * (not study.stages)
    return "\n\n".join([*blocks, SOURCES]) + "\n"
