import pytest
from hypothesis import HealthCheck, settings

from gridcase.numerics import kernels

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _cold_process(monkeypatch):
    """No test's path through the solvers may hang on the tests before it."""
    monkeypatch.setattr(kernels._thread, "demand", kernels.Demand())
