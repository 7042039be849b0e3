"""Seeded Hypothesis, and the `live` marker for tests that need R."""

import os

import pytest
from hypothesis import HealthCheck, settings

from rref.bridge import shared_session

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")

# .ci/run installs these with R.
DEBIAN_PACKAGES = {
    "MASS",
    "data.table",
    "lubridate",
    "broom",
    "gtools",
    "VGAM",
    "here",
    "combinat",
    "dplyr",
    "tidyr",
    "readr",
    "readxl",
    "knitr",
    "stringr",
    "purrr",
}


def need_r(*packages):
    """Report the test as not run, unless RREF_REQUIRE_R says that R must be there."""
    session = shared_session()
    required = [name for name in packages if name in DEBIAN_PACKAGES]
    if os.environ.get("RREF_REQUIRE_R") and (problem := session.problem(*required)):
        pytest.fail(f"RREF_REQUIRE_R is set, but: {problem}", pytrace=False)
    if problem := session.problem(*packages):
        pytest.skip(f"Not run: {problem}")
    return session


def pytest_runtest_setup(item):
    for marker in item.iter_markers("live"):
        need_r(*marker.args)


@pytest.fixture(scope="session")
def r():
    """The R session: ``r.run(code, inputs).value``."""
    return need_r()
