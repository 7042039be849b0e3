import csv
import json
import math

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import pycrr
from pycrr.cli import main
from pycrr.errors import DataError, DataWarning, ModelError, ModelWarning, NoEstimateError
from pycrr.study.parts import gathered
from pycrr.toolkit import all_patterns

pytestmark = pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")
COUNTS = {"east": (30, 60, 50), "west": (20, 40, 80)}  # on both, on A alone, on B alone


def table(groups=COUNTS, name="area"):
    rows = [
        (*marks, group, count)
        for group, counts in groups.items()
        for marks, count in zip([(1, 1), (1, 0), (0, 1)], counts, strict=True)
    ]
    return pd.DataFrame(rows, columns=["A", "B", name, "count"])


def by_hand(both, a, b):
    return (both + a) * (both + b) / both, (both + a) * (both + b) * a * b / both**3


@pytest.fixture
def command(tmp_path, capsys):
    def run(frame, *flags, name="fit"):
        frame.to_csv(path := tmp_path / "cases.csv", index=False)
        return main([name, str(path), *map(str, flags)]), *capsys.readouterr()

    return run


def test_groups_and_total_are_petersens():
    result = pycrr.by_group(table(), "area")
    sizes, variances = zip(*(by_hand(*counts) for counts in COUNTS.values()), strict=True)
    assert result.by_group["size"].tolist() == pytest.approx(sizes)
    assert (result.size, result.size_se) == pytest.approx((540, math.sqrt(sum(variances))))
    margin = norm.ppf(0.95) * math.sqrt(sum(variances))
    assert tuple(result.conf_int("wald", level=0.9)) == pytest.approx((540 - margin, 540 + margin))
    east = result.by_group.loc["east"]
    assert east["completeness[A]"] == pytest.approx(90 / 240)
    assert east["completeness_lower[B]"] == pytest.approx(80 / east["upper"])
    assert not result.lower_figure


def test_a_group_without_an_estimate_makes_a_labelled_lower_figure(command):
    frame = table({**COUNTS, "isle": (0, 7, 5)})
    status, out, _ = command(frame, "--by", "area", "--json")
    found = json.loads(out)
    isle = next(row for row in found["by_group"] if row["group"] == {"area": "isle"})
    assert (status, found["size"], found["lower_figure"]) == (0, pytest.approx(552), True)
    assert (isle["observed"], isle["size"], isle["interval"]) == (12, None, None)
    assert "No estimate" in isle["no_estimate"]
    assert found["by_group"][0]["no_estimate"] is None
    assert any("lower figure" in text and "isle" in text for text in found["warnings"])
    assert "552.0 (a lower figure" in command(frame, "--by", "area")[1]


def test_blanks_form_a_group_and_point_to_the_joint_model():
    with pytest.warns(DataWarning, match="70 case.*blank group.*Gerritse"):
        result = pycrr.by_group(table({**COUNTS, None: (10, 20, 40)}), "area")
    assert result.by_group["size"].tolist() == pytest.approx([240, 300, 150])
    assert result.to_dict()["by_group"][-1]["group"] == {"area": None}


def test_bands_say_how_many_cases_they_placed(command):
    frame = table({10: (15, 30, 25), 17: (15, 30, 25), 40: (20, 40, 80), 0: (5, 5, 5)}, "âge")
    found = json.loads(command(frame, "--by", "cut(âge, c(0, 18, Inf))", "--json")[1])
    assert [row["size"] for row in found["by_group"]] == pytest.approx([240, 300, 20])
    assert list(found["by_group"][0]["group"].values()) == ["(0,18]"]
    assert any("280 case(s) in 2 bands, and left 15 outside" in text for text in found["warnings"])


def test_two_columns_cross():
    frame = pd.concat(
        [table().assign(sex="f"), table().assign(sex="m", count=lambda x: 2 * x["count"])]
    )
    result = pycrr.by_group(frame, ["area", "sex"], pycrr.petersen, odds_ratio=2)
    assert result.by_group.loc[("east", "m"), "missed"] == pytest.approx(2 * 120 * 100 / 60)
    assert result.to_frame().index[-1] == ("all", "all")


def test_a_list_that_did_not_run_in_a_group_is_left_out_and_named():
    ntd = pycrr.datasets.load("ntd-simulated")
    with pytest.warns(ModelWarning, match="1988.*R3, R4 did not run"):
        result = pycrr.by_group(ntd, "Year")
    frame = ntd.to_frame().query("Year == 1988")[["R1", "R2", "R5", "count"]]
    assert result.fits[1988].size == pytest.approx(pycrr.loglinear(frame).size)


def test_a_search_chooses_in_each_group(command):
    marks = all_patterns(3)[1:]
    frame = pd.concat(
        pd.DataFrame(marks, columns=list("ABC")).assign(
            area=area,
            count=np.round(900 * np.exp(-marks.sum(axis=1) + 1.5 * marks[:, i] * marks[:, j])),
        )
        for area, (i, j) in {"x": (0, 1), "y": (1, 2)}.items()
    )
    found = json.loads(command(frame, "--by", "area", "--json", name="search")[1])
    assert [row["model"] for row in found["by_group"]] == ["[12,3]", "[23,1]"]
    assert [row["size"] - row["observed"] for row in found["by_group"]] == pytest.approx(
        [900] * 2, 0.01
    )
    for row in (found, *found["by_group"]):
        assert row["averaged_interval"]["lower"] < row["size"] < row["averaged_interval"]["upper"]


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_do_not_change_the_result(backend):
    options = {"method": "bootstrap", "replicates": 200, "seed": 3}
    alone = pycrr.by_group(table(), "area", "chapman")
    with joblib.parallel_config(backend):
        shared = pycrr.by_group(table(), "area", "chapman", n_jobs=2)
        theirs = shared.to_frame(shared.conf_int(**options))
    pd.testing.assert_frame_equal(theirs, alone.to_frame(alone.conf_int(**options)))


def test_text_stays_text_in_the_spreadsheet(command, tmp_path):
    groups = {"=1+1": (30, 60, 50), "-x, Zürich": (20, 40, 80), "@isle": (0, 3, 3)}
    assert (
        command(
            table(groups, "size"), "--by", "size", "--count", "count", "--csv", tmp_path / "o.csv"
        )[0]
        == 0
    )
    with (tmp_path / "o.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["size_"] for row in rows] == ["'-x, Zürich", "'=1+1", "'@isle", "all"]
    assert [row["size"] for row in rows] == ["300", "240", "", "546"]
    assert rows[-1]["row"] == "lower figure"


def test_the_data_are_never_overwritten(command, tmp_path):
    status, _, error = command(table(), "--csv", tmp_path / "cases.csv")
    assert (status, "would replace the data" in error) == (2, True)


def test_the_forest_plot_has_a_row_for_each_group_and_the_total():
    ax = pycrr.plots.forest(pycrr.by_group(table({**COUNTS, "$isle$": (0, 7, 5)}), "area"))
    names = [text.get_text() for text in ax.get_yticklabels()]
    assert names == [r"\$isle\$", "east", "west", "Lower figure"]
    assert [text.get_text()[:3] for text in ax.texts] == ["no ", "240", "300", "552"]


@pytest.mark.parametrize("interval", ["profile", "bootstrap"])
def test_a_joint_model_has_intervals_by_stratum(command, interval):
    out = command(table(), "--model", ".*area", "--interval", interval, "--json")[1]
    east = json.loads(out)["by_stratum"][0]["interval"]
    factor = math.exp(norm.ppf(0.975) * math.sqrt(math.log1p(by_hand(30, 60, 50)[1] / 100**2)))
    expected = [140 + 100 / factor, 140 + 100 * factor]
    assert east["method"] == {"profile": "lognormal"}.get(interval, interval)
    assert [east["lower"], east["upper"]] == pytest.approx(
        expected, 0.07 if interval == "bootstrap" else 1e-6
    )


def test_many_small_groups_warn_of_their_summed_bias():
    with pytest.warns(ModelWarning, match="biases may add up"):
        pycrr.by_group(table({f"g{i}": (2, 9, 8) for i in range(30)}), "area")


def test_errors_name_the_fault():
    with pytest.raises(DataError, match="no covariate 'aera'"):
        pycrr.by_group(pycrr.read(table()), "aera")
    with pytest.raises(DataError, match="'A' is a list"):
        pycrr.by_group(pycrr.read(table()), "A")
    with pytest.raises(ModelError, match="area is constant"):
        pycrr.by_group(table(), "area", model=". + area")
    with pytest.raises(ModelError, match="cannot take these options"):
        pycrr.by_group(table(), "area", "chapman", classes=2)
    with pytest.raises(DataError, match="40 groups of 40 cases"):
        pycrr.by_group(table({f"P{i}": (i % 2, 1 - i % 2, 0) for i in range(40)}), "area")
    with pytest.raises(NoEstimateError, match=r"None of the 2 groups.* In group a:"):
        pycrr.by_group(table({"a": (0, 3, 3), "b": (0, 4, 4)}), "area")


@pytest.mark.slow
def test_the_totals_interval_covers():
    generator, sizes, held = np.random.default_rng(5), (300, 800, 150, 2000), 0
    shares = [0.3 * 0.35, 0.3 * 0.65, 0.7 * 0.35, 0.7 * 0.65]
    for _ in range(400):
        groups = {f"g{i}": generator.multinomial(n, shares)[:3] for i, n in enumerate(sizes)}
        lower, upper = pycrr.by_group(table(groups), "area").conf_int()
        held += lower <= sum(sizes) <= upper
    print(f"coverage {held / 400:.3f}")
    assert 0.92 < held / 400 < 0.98


@pytest.mark.slow
def test_the_averaged_total_covers_when_the_groups_share_a_weak_dependence():
    generator, marks, held = np.random.default_rng(6), all_patterns(4), np.zeros(2)
    weights = np.exp(marks @ [-0.8, -1, -1.2, -1.4] + 0.15 * marks.sum(1) * (marks.sum(1) - 1) / 2)
    for _ in range(150):
        counts = generator.multinomial(800, weights / weights.sum(), 8)[:, 1:]
        covariates = pd.DataFrame({"g": np.repeat(range(8), 15)})
        data = pycrr.CaptureData(np.tile(marks[1:], (8, 1)), counts.ravel(), covariates=covariates)
        result = pycrr.by_group(data, "g", "search")
        held += [
            x.lower <= 6400 <= x.upper for x in (result.conf_int(), result.averaged_interval())
        ]
    print(f"profile, averaged: {held / 150}")
    assert held[0] / 150 < 0.5 < 0.93 <= held[1] / 150


def test_a_group_with_fewer_lists_names_them_in_its_model():
    marks = all_patterns(4)[1:]
    counts = np.round(900 * np.exp(-marks.sum(axis=1) + 1.5 * marks[:, 2] * marks[:, 3]))
    late = pd.DataFrame(marks, columns=list("ABCD")).assign(year=2022, count=counts)
    early = late[late["A"] == 0].assign(year=2021, A=np.nan)
    data = pycrr.read(pd.concat([early, late]), blank="not-running")
    models = pycrr.by_group(data, "year", "search").by_group["model"]
    assert (models[2022], "C:D" in models[2021].replace("*", ":")) == ("[34,1,2]", True)
    reason = pycrr.by_group(data, "year", model="A + B + C*D").by_group["no_estimate"][2021]
    assert reason.startswith("A did not run")


def test_warnings_that_differ_in_a_name_are_all_kept():
    texts = [["List R1 has 3 cases.", "List R2 has 3 cases."], ["List R1 has 4 cases."]]
    assert list(gathered("group", "ab", texts)) == [
        "In every group, as in a: List R1 has 3 cases.",
        "In group a: List R2 has 3 cases.",
    ]


def test_an_option_about_the_size_says_that_it_is_each_groups():
    with pytest.warns(ModelWarning, match="size was applied to each group"):
        pycrr.by_group(table(), "area", "latent_class", classes=1, size=400)
