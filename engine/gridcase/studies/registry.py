"""The kinds of study. A kind's module is imported only when a case asks for it."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gridcase.studies.job import Study

KINDS = {
    "power_flow": "gridcase.studies.power_flow",
    "voltage_drop": "gridcase.studies.voltage_drop",
    "unbalanced_flow": "gridcase.studies.unbalanced_flow",
    "short_circuit": "gridcase.studies.short_circuit",
    "equipment": "gridcase.studies.equipment",
    "symmetrical_components": "gridcase.studies.symmetrical_components",
    "time_series": "gridcase.studies.time_series",
    "contingency": "gridcase.studies.contingency",
    "hosting_capacity": "gridcase.studies.hosting_capacity",
    "sweep": "gridcase.studies.sweep",
    "fixed_losses": "gridcase.studies.fixed_losses",
    "energy_loss": "gridcase.studies.energy_loss",
    "tap_choice": "gridcase.studies.tap_choice",
    "compensation": "gridcase.studies.compensation",
    "sag": "gridcase.studies.sag",
    "parameters": "gridcase.studies.parameters",
    "parallel_transformers": "gridcase.studies.parallel_transformers",
    "pi_section": "gridcase.studies.pi_section",
    "power_triangle": "gridcase.studies.power_triangle",
    "circuit": "gridcase.studies.circuit",
}


def study_of(kind: str) -> "Study":
    return import_module(KINDS[kind])
