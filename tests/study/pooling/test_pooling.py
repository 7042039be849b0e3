import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pycrr
from pycrr.cli import main
from pycrr.errors import DataError, DataWarning, ModelError, NoEstimateError
from pycrr.study.pooling.rules import mixture

pytestmark = pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")
OVERLAPS = (24, 30, 33, 40)


def stacked(overlaps=OVERLAPS, **columns):
    """Lists of 90 and 80 cases, linked in several ways."""
    rows = [
        (*marks, copy, count)
        for copy, m in enumerate(overlaps, 1)
        for marks, count in {(1, 1): m, (1, 0): 90 - m, (0, 1): 80 - m}.items()
    ]
    return pd.DataFrame(rows, columns=["A", "B", "copie", "count"]).assign(**columns)


def by_hand(overlaps):
    m = np.array(overlaps)
    sizes, within = 7200 / m, np.mean(7200 * (90 - m) * (80 - m) / m**3)
    added = (1 + 1 / len(m)) * sizes.var(ddof=1)
    observed, df = np.mean(170 - m), (len(m) - 1) * (1 + within / added) ** 2
    missed = sizes.mean() - observed
    factor = math.exp(stats.t.ppf(0.975, df) * math.sqrt(math.log1p((within + added) / missed**2)))
    return (
        sizes.mean(),
        math.sqrt(within + added),
        observed + missed / factor,
        observed + missed * factor,
    )


def test_rubins_rules_from_the_command(tmp_path, capsys):
    stacked().to_csv(path := tmp_path / "copies.csv", index=False)
    assert main(["fit", str(path), "--imputation", "copie", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    numbers = (
        found["size"],
        found["size_se"],
        found["interval"]["lower"],
        found["interval"]["upper"],
    )
    assert numbers == pytest.approx(by_hand(OVERLAPS))
    assert found["imputations"] == 4


def test_identical_copies_give_the_single_fit():
    pooled, single = (
        pycrr.pool(stacked((30, 30, 30)), "copie"),
        pycrr.petersen({"11": 30, "10": 60, "01": 50}),
    )
    assert tuple(pooled.conf_int()) == pytest.approx(tuple(single.conf_int("lognormal")))


def test_groups_are_pooled_and_so_is_their_total():
    # The two areas' errors cancel, so the total varies less between copies than either does.
    frame = pd.concat([stacked(area="a"), stacked(OVERLAPS[::-1], area="b")])
    pooled = pycrr.pool(frame, "copie", "petersen", by="area")
    row = pooled.by_group.loc["b", ["size", "size_se", "lower", "upper"]]
    assert row.tolist() == pytest.approx(by_hand(OVERLAPS))
    totals = 7200 / np.array(OVERLAPS) + 7200 / np.array(OVERLAPS[::-1])
    assert (pooled.size, pooled.between) == pytest.approx((totals.mean(), totals.var(ddof=1)))
    assert "By group" in pooled.summary()
    joint = pycrr.pool(frame, "copie", model=".*area")
    assert joint.by_stratum.loc["b", "size_se"] == pytest.approx(row["size_se"])


def test_a_group_that_fails_in_one_copy_has_no_estimate():
    frame = pd.concat([stacked(area="a"), stacked((30, 0, 30, 30), area="b")])
    pooled = pycrr.pool(frame, "copie", by="area")
    assert pooled.lower_figure
    assert pooled.by_group.loc["b", "no_estimate"].startswith("In copy 2:")
    assert math.isnan(pooled.by_group.loc["b", "size"])


def test_posteriors_pool_their_draws():
    def posterior(low):
        fields = pycrr.Posterior._fields(50, np.arange(low, low + 100.0))
        return pycrr.Posterior(estimator="Flat", lists=("A", "B"), prior="flat", **fields)

    pooled = pycrr.pool([posterior(101), posterior(301), posterior(201)])
    assert (pooled.size, *pooled.conf_int(level=0.9)) == (250, 115, 385)
    assert "90% credible interval" in pooled.summary(pooled.conf_int(level=0.9))


def test_the_bootstrap_pools_the_copies_replicates():
    pooled = pycrr.pool(stacked(), "copie")
    sizes, generator = [], np.random.default_rng(1)
    for m in OVERLAPS:
        cells = np.array([m, 90 - m, 80 - m, (90 - m) * (80 - m) / m])
        both, a, b, _ = generator.multinomial(round(cells.sum()), cells / cells.sum(), 20_000).T
        sizes += [*((both + a) * (both + b) / both)]
    interval = pooled.conf_int("bootstrap")
    assert tuple(interval) == pytest.approx(np.quantile(sizes, [0.025, 0.975]), rel=0.02)
    assert "being so few" in interval.warnings[0]


def test_faults_are_named():
    with pytest.raises(NoEstimateError, match="In copy 2 of 3"):
        pycrr.pool(stacked((30, 0, 30)), "copie")
    with pytest.raises(DataError, match="two copies or more"):
        pycrr.pool(stacked((30,)), "copie")
    with pytest.raises(DataError, match=r"140 case.*blank in 'copie'"):
        pycrr.pool(stacked().replace({"copie": {2: np.nan}}), "copie")
    with pytest.raises(ModelError, match="different estimators"):
        pycrr.pool([fit({"11": 3, "10": 4, "01": 5}) for fit in (pycrr.petersen, pycrr.chapman)])
    original = stacked((30, 30, 30), sex="f").assign(sex=lambda x: x["sex"].mask(x.index == 1))
    with pytest.warns(DataWarning, match="Copy 1 may be the data before"):
        pycrr.pool(original, "copie", "chapman")
    with pytest.warns(DataWarning, match="use --by"):
        pycrr.pool(stacked((30, 30)).assign(count=lambda x: x["count"] * x["copie"]), "copie")


def test_pooled_searches_keep_their_allowance_for_the_choice_of_model():
    counts = {"100": 300, "010": 200, "001": 150, "110": 130, "101": 80, "011": 50, "111": 40}
    copies = [pycrr.search({**counts, "111": both}) for both in (40, 40, 40, 25)]
    own = tuple(copies[0].averaged_interval())
    assert tuple(pycrr.pool(copies[:3]).conf_int("averaged")) == pytest.approx(own)

    def width(fit):
        return np.ptp(np.log(np.array(tuple(fit.conf_int("averaged"))) - fit.observed))

    assert width(pycrr.pool(copies)) > 1.1 * np.mean([width(copy) for copy in copies])
    assert "too narrow" in pycrr.pool(copies).conf_int().warnings[0]


@pytest.mark.parametrize("way", [{"by": "sex"}, {"vary": "sex"}])
def test_the_parts_of_identical_copies_keep_their_averaged_intervals(way):
    marks = pd.DataFrame(pycrr.toolkit.all_patterns(3)[1:], columns=list("ABC"))
    counts = {"f": [30, 24, 9, 41, 8, 15, 6], "m": [22, 19, 7, 30, 11, 9, 4]}
    one = pd.concat(marks.assign(sex=sex, count=n) for sex, n in counts.items())
    single = pycrr.by_group(one, "sex", "search") if "by" in way else pycrr.search(one, **way)
    pooled = pycrr.pool(pd.concat([one.assign(imp=1), one.assign(imp=2)]), "imp", "search", **way)
    ours, theirs = (fit.to_frame(fit.averaged_interval()) for fit in (pooled, single))
    np.testing.assert_allclose(ours[["lower", "upper"]], theirs[["lower", "upper"]], rtol=1e-6)
    assert set(ours["method"]) == {"averaged"}


def test_a_comparison_of_identical_copies_is_that_of_one(tmp_path):
    one = pd.DataFrame(pycrr.toolkit.all_patterns(3)[1:], columns=list("ABC"))
    one["count"] = [120, 100, 19, 150, 22, 30, 12]
    single = pycrr.compare(one)
    pooled = pycrr.compare(pd.concat([one.assign(imp="a"), one.assign(imp="b")]), imputation="imp")
    assert pooled.methods["counted"].tolist() == single.methods["counted"].tolist()
    assert pooled.curve.copy == 'imp == "a"'
    assert pooled.curve.result.table.equals(single.curve.result.table)


def test_a_group_that_a_copy_lacks_counts_as_zero_there():
    frame = pd.concat([stacked((30,) * 3, area="both"), stacked((30,) * 2, area="some")])
    some = pycrr.pool(frame, "copie", by="area").by_group.loc["some"]
    within = 2 / 3 * 90 * 80 * 60 * 50 / 30**3
    error = math.sqrt(within + 4 / 3 * np.var([240, 240, 0], ddof=1))
    assert some[["observed", "size", "size_se"]].tolist() == pytest.approx([280 / 3, 160, error])


def test_a_posterior_that_a_copy_lacks_is_all_at_zero():
    fit = pycrr.bayes_graphs(dict(zip(["100", "010", "001", "110", "101"], [9] * 5, strict=True)))
    mixed = mixture([fit, fit], 30, 3)
    assert mixed.posterior[0] == pytest.approx(1 / 3)
    assert mixed.quantile(2 / 3) == fit.size


def test_the_share_of_the_variance_that_is_due_to_imputation():
    overlaps = np.array([15, 30, 45])
    added = 4 / 3 * np.var(7200 / overlaps, ddof=1)
    share = added / by_hand(overlaps)[1] ** 2
    assert share > 0.5
    assert f"imputation {share:.1%}" in " ".join(
        pycrr.pool(stacked(overlaps), "copie").summary().split()
    )


@pytest.mark.parametrize("given", [{"imputation": "c"}, {"by": "sex"}, {"estimator": "chapman"}])
def test_fitted_copies_take_no_other_argument(given):
    with pytest.raises(ModelError, match="already fitted"):
        pycrr.pool([pycrr.petersen({"11": 30, "10": 60, "01": 50})] * 2, **given)


def test_advice_to_report_a_profile_points_to_the_copies_that_have_one():
    result = pycrr.pool([pycrr.removal([50, 49, 48]), pycrr.removal([51, 48, 47])])
    assert "profile" not in result.interval_methods
    assert "Report the copies' own profile intervals, and" in " ".join(result.warnings)
    assert "the profile" not in " ".join(result.warnings)
