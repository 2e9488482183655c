"""What every export starts from: the balanced network, with its taps standing still."""

from gridcase.case.model import Case
from gridcase.case.scenarios import in_scenarios, with_changes
from gridcase.case.validation import unknown_name
from gridcase.convert.draft import Remarks
from gridcase.diagnostics import CaseError, has_errors
from gridcase.network.balanced import TAPPED, Network, build_network
from gridcase.network.branches import Modelling
from gridcase.network.operation import regulate
from gridcase.network.regulators import HuntingError
from gridcase.numerics.continuation import CollapseError
from gridcase.studies.exact_flows import exact_needs


def balanced_network(case: Case, scenarios: list[str], remarks: Remarks) -> Network:
    known = case.section("scenario")
    if unknown := [
        unknown_name((), "scenario", each, known) for each in scenarios if each not in known
    ]:
        raise CaseError(unknown)
    case, problems = in_scenarios(case, tuple(scenarios))
    if has_errors(problems := [*problems, *case.locate(exact_needs(case, Modelling(), True))]):
        raise CaseError(problems)
    if uneven := [each.key[1] for each in problems if each.code == "unbalanced"]:
        remarks.note("these are spread evenly over the phases, as in a balanced flow", *uneven)
    if case.system != "3ph":
        remarks.lose("the other program takes every network as one of three phases")
    if case.profile:
        remarks.note("profiles are left out", *case.profile)
    moving = [name for table in TAPPED for name, unit in getattr(case, table).items() if unit.u_set]
    if moving:
        try:
            _, taps = regulate(case.derived(build_network, Modelling()), True)
        except (CollapseError, HuntingError):
            remarks.lose("there is no flow in which these taps settle", *moving)
        else:
            changes: dict[str, dict[str, object]] = {table: {} for table in TAPPED}
            for (table, name), tap in zip(
                taps.regulators.keys, taps.position.tolist(), strict=True
            ):
                changes[table][name] = {"tap": tap}
            case = with_changes(case, changes)[0]
            remarks.note("automatic tap changers are frozen where the flow leaves them", *moving)
    return case.derived(build_network, Modelling())
