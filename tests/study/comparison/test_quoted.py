"""The sentences that get quoted carry the reservations that go with their figures."""

import pandas as pd
import pytest

import pycrr
from pycrr.errors import Doubt
from pycrr.plots.page import page_text
from pycrr.plots.page_methods import methods_paragraph

pytestmark = pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")
ONE_OVERLAP = {"100": 40, "010": 30, "001": 25, "110": 1}


def by_area(**areas):
    rows = [
        (*cell, area, count)
        for area, counts in areas.items()
        for cell, count in zip([(1, 0), (0, 1), (1, 1)], counts, strict=True)
    ]
    return pycrr.compare(pd.DataFrame(rows, columns=["GP", "Lab", "area", "count"]), by="area")


def test_the_page_says_at_its_head_that_the_groups_contradict_the_range():
    result = by_area(town=(100, 100, 400), country=(400, 400, 40))
    head = page_text(result, "cases.csv").partition("<figure>")[0]
    assert "add up to 5,367, which is outside the range" in head
    assert "`" not in head
    assert "outside the range" in methods_paragraph(result).text


@pytest.mark.parametrize(("apart", "above"), [((30, 25, 0), True), ((2, 1, 0), False)])
def test_a_total_that_is_a_lower_bound_contradicts_a_range_below_it(apart, above):
    result = by_area(north=(200, 150, 100), south=apart)
    assert result.groups.doubts == (Doubt.LOWER_BOUND,)
    assert any("outside the range" in text for text in result.warnings) == above
    assert any("no upper limit for it, or for a total" in x for x in result.groups.warnings)


def test_the_methods_paragraph_keeps_the_reservations_of_the_range():
    text = methods_paragraph(pycrr.compare(ONE_OVERLAP)).text
    for words in ("no useful upper limit", "rests on one assumption", "by their priors"):
        assert words in text


def test_a_list_that_holds_every_case_gives_no_range():
    result = pycrr.compare({"100": 60, "110": 20, "101": 15, "111": 5})
    assert result.range is None
    assert result.fits["Bayesian latent classes"].doubts == (Doubt.UNDETERMINED,)


@pytest.mark.parametrize(("scale", "short"), [(1, True), (30, False)])
def test_an_averaged_interval_that_ends_below_the_profile_says_so(scale, short):
    result = pycrr.search({cell: count * scale for cell, count in ONE_OVERLAP.items()})
    averaged, profile = result.averaged_interval(), result.conf_int("profile")
    assert (profile.upper > 2 * averaged.upper) == short
    assert any(f"reaches {profile.upper:,.0f}" in text for text in averaged.warnings) == short
