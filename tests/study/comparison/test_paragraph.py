"""The methods paragraph says what was done, and names no case."""

import pandas as pd
import pytest

import pycrr
from pycrr.plots.page_methods import methods_paragraph

pytestmark = pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")

TABLE = pd.DataFrame({"A": [1, 1, 0], "B": [1, 0, 1], "count": [30, 60, 50]})


def test_it_gives_the_figures_and_a_reference_for_each_citation():
    text, references = methods_paragraph(result := pycrr.compare(TABLE))
    assert f"{result.range.lower:,.0f} to {result.range.upper:,.0f}" in text
    assert "“Independent lists” (estimate 240)" in text
    assert "gave sizes of 190 and 340" in text
    assert "which two lists cannot test" in text
    for cited in ("Chapman, 1951", "Fienberg, 1972", "Gerritse et al., 2015"):
        assert f"({cited})" in text
    assert [work[:8] for work in references] == ["Chapman ", "Fienberg", "Gerritse"]


def test_without_a_range_it_reports_none():
    text = methods_paragraph(pycrr.compare(TABLE.assign(count=[0, 60, 50]))).text
    assert "we report no range" in text
    assert "“Independent lists” for giving no estimate" in text


def test_it_has_the_filter_unless_that_may_name_a_person():
    cases = TABLE.loc[TABLE.index.repeat(TABLE["count"] * 2), ["A", "B"]]
    cases = cases.assign(born=range(7001, 7281), sex=["f", "m"] * 140)
    data = pycrr.read(cases, covariates=["born", "sex"], id="none", count="none")
    assert 'where sex == "f"' in methods_paragraph(pycrr.compare(data.where('sex == "f"'))).text
    text = methods_paragraph(pycrr.compare(data.where("born != 7007"))).text
    assert "Kept 279" in text
    assert "7007" not in text


def test_it_says_when_the_upper_limit_is_of_no_use():
    result = pycrr.compare(TABLE.assign(count=[1, 60, 50]))
    assert "no useful upper limit" in methods_paragraph(result).text
