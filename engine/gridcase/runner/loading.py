"""Validating a whole case: its elements, its scenarios, and what each study needs."""

import gc
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

import numpy as np

from gridcase.case.model import Case
from gridcase.case.reading import read_document
from gridcase.case.scenarios import in_scenarios
from gridcase.case.validation import build_case, unknown_name
from gridcase.diagnostics import CaseError, Diagnostic, has_errors, listed, quoted, suggest
from gridcase.files import DISK, Store
from gridcase.studies.job import Job, StudySettings
from gridcase.studies.registry import KINDS, study_of

CaseSource = Case | str | os.PathLike[str] | Mapping[str, Any]


def load(case: CaseSource) -> Case:
    """Read and validate a case, from its file or from a mapping of the same shape.

    Raises `CaseError` with every problem found. Warnings alone are left in `Case.warnings`.
    """
    if isinstance(case, Case):
        return case
    return load_from(DISK, case if isinstance(case, Mapping) else Path(case))


@contextmanager
def _uncollected() -> Iterator[None]:
    """Reading makes many objects and no garbage, and looking for it takes a third of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # so they count as old, and are not searched at once
            gc.freeze()
            gc.unfreeze()
        if was_on:
            gc.enable()


@_uncollected()
def load_from(store: Store, source: Path | Mapping[str, Any]) -> Case:
    found: list[Diagnostic] = []
    built = build_case(read_document(source, found, store), found)
    jobs, problems = built.derived(read_jobs)
    found += problems
    used = [job.settings.scenario for job in jobs.values()]
    in_use = {name for names in used for name in names}
    for names in (*used, *((name,) for name in built.section("scenario") if name not in in_use)):
        found += in_scenarios(built, names)[1]
    said: set[Diagnostic] = set()
    with np.errstate(all="ignore"):
        for job in sorted(jobs.values(), key=lambda job: len(job.settings.scenario)):
            needs = [need for need in study_of(job.settings.kind).needs(job) if need not in said]
            said.update(needs)
            found += job.case.locate(needs)
    found = in_reading_order(found)
    if has_errors(found):
        raise CaseError(found)
    return replace(built, warnings=tuple(found))


def in_reading_order(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Each diagnostic once, by file and line."""
    return sorted(dict.fromkeys(diagnostics), key=lambda each: (each.file or "", each.line or 0))


def read_jobs(case: Case) -> tuple[dict[str, Job[Any]], list[Diagnostic]]:
    """The studies whose settings are valid, and the located problems of the others."""
    found: list[Diagnostic] = []
    jobs: dict[str, Job[Any]] = {}
    for name, raw in case.section("study").items():
        if (settings := _read_settings(name, raw, found)) is None:
            continue
        unknown = list(_unknown_names(name, settings, case))
        found += unknown
        if not unknown:
            jobs[name] = Job(name, in_scenarios(case, settings.scenario)[0], settings)
    uses = {name: [other for _, other in job.settings.studies_used()] for name, job in jobs.items()}
    try:
        TopologicalSorter(uses).prepare()
    except CycleError as error:
        circle = error.args[1][:-1]
        message = (
            f"{listed(map(quoted, circle))} cannot be solved: each waits for a result among them"
        )
        found.append(Diagnostic("conflict", ("study", circle[0]), message, "break the circle"))
    return jobs, case.locate(found)


def _read_settings(name: str, raw: object, found: list[Diagnostic]) -> StudySettings | None:
    key = ("study", name)
    kind = raw.get("kind") if isinstance(raw, dict) else None
    if isinstance(kind, str) and kind in KINDS:
        return study_of(kind).Settings.read(raw, key, found)
    if kind is None:
        fix = f"write [study.<name>] and under it kind = {listed(map(quoted, KINDS), 'or', 30)}"
        found.append(Diagnostic("missing-key", (*key, "kind"), "a study needs its kind", fix))
    else:
        message = f"there is no kind of study named {quoted(str(kind))}"
        found.append(Diagnostic("unknown-name", (*key, "kind"), message, suggest(str(kind), KINDS)))
    return None


def _unknown_names(name: str, settings: StudySettings, case: Case) -> Iterator[Diagnostic]:
    named = [(("scenario",), "scenario", scenario) for scenario in settings.scenario]
    for key, section, other in (*named, *((k, "study", n) for k, n in settings.studies_used())):
        if other not in case.section(section):
            yield unknown_name(("study", name, *key), section, other, case.section(section))
