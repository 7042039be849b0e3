"""Each path through the app, held to the command that it shows and to closed forms."""

import contextlib
import io
import sys
import threading
import types
from concurrent.futures import CancelledError
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from app_user import User, made_up_cases, run_shown, saved, span, whole
from bs4 import BeautifulSoup

import pycrr
from pycrr._progress import stage
from pycrr.app import commands
from pycrr.estimators import ESTIMATORS, Estimator, Flag, Method
from rref.cli import main as rref

pytestmark = [
    pytest.mark.xdist_group("app"),
    pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning"),
]

TWO = made_up_cases(1500, [0.4, 0.3], ["clinic", "lab"])
THREE = made_up_cases(900, [0.4, 0.3, 0.35], ["clinic", "lab", "police"])
ROUNDS = "day,caught,recaptured\n1,40,0\n2,50,5\n3,45,12\n4,60,21\n"


def csv(frame):
    return frame.to_csv(index=False)


def run_program(user):
    names = {}
    with contextlib.redirect_stdout(io.StringIO()):
        exec(user.page.select_one("#python").get_text(), names)
    return names


def assert_comparison_repeats(user):
    """The page, the command, the program, the CSV and the claims file have the same figures."""
    found = run_shown(user.click("Estimates").command, "--csv", "own.csv")
    methods = [method for method in found["methods"] if method["size"] is not None]
    assert user.text("#range") == span(found["range"])
    assert user.texts("#methods .size") == [whole(method["size"]) for method in methods]
    assert user.texts("#methods .limits") == [span(method["interval"]) for method in methods]
    if "by_group" in found:
        sizes = [row["size"] for row in (*found["by_group"], found["total_of_groups"])]
        assert user.texts("#groups .size") == list(map(whole, sizes))
    assert run_program(user.click("Report"))["result"].range.upper == found["range"]["upper"]
    assert user.download("estimates.csv") == Path("own.csv").read_bytes()
    return found


def assert_method_repeats(user):
    found = run_shown(user.command)
    assert user.text("#size") == whole(found["size"])
    assert user.text("#interval") == span(found.get("averaged_interval", found["interval"]))
    assert run_program(user)["fit"].size == found["size"]
    for image in user.page.select("figure img"):
        assert b"<svg" in user.client.get(image["src"]).content
    return found


def open_method(user, title):
    """Without waiting for the comparison, which is cancelled."""
    user.click("Estimates", wait=False)
    if user.page.select("progress"):
        user.press("Cancel")
    return user.open(user.page.find("a", class_="button", string=title)["href"])


@pytest.mark.slow
def test_groups_a_filter_and_every_download(user):
    saved(user, {"my cases.csv": csv(TWO)}).click("Refine")
    adults = {"where-column": "age", "where-test": "{} >= {}", "where-value": "18"}
    user.submit("Apply", {"group": "sex", "band-column": "age", "band-cuts": "40", **adults})
    found = assert_comparison_repeats(user)
    assert found["observed"] == (TWO["age"] >= 18).sum()
    young = TWO.query("sex == 'female' and 18 <= age < 40")
    first, second, both = (
        young["clinic"].sum(),
        young["lab"].sum(),
        young.eval("clinic * lab").sum(),
    )
    assert found["by_group"][0]["size"] == pytest.approx(
        (first + 1) * (second + 1) / (both + 1) - 1
    )

    run_shown(user.command, "--html", "own.html")
    assert user.download("study.html").decode() == Path("own.html").read_text("utf-8")
    assert "where age >= 18" in user.text("#paragraph")
    Path("claims.toml").write_bytes(user.download("claims.toml"))
    assert rref(["verify", "claims.toml"]) == 0
    user.click("Estimates").open(user.page.select_one("#groups").find_next("a")["href"])
    assert assert_method_repeats(user)["size"] == found["total_of_groups"]["size"]


@pytest.mark.slow
def test_merged_lists_and_imputations(user):
    copies = pd.concat([THREE.sample(frac=0.98, random_state=i).assign(draw=i) for i in range(3)])
    saved(user, {"copies.csv": copies.to_csv(index_label="id")})
    user.assign(id="id", draw="imputation").click("Refine")
    merge = {"merge-part": ["lab", "police"], "merge-name": "other"}
    user.submit("Apply", merge)
    found = assert_comparison_repeats(user)
    assert (found["lists"], found["observed"]) == (["clinic", "other"], len(copies) / 3)
    assert_method_repeats(user.click("Estimates").click("Chapman"))
    first = copies.query("draw == 0").assign(other=lambda x: x["lab"] | x["police"])
    petersen = first["clinic"].sum() * first["other"].sum() / first.eval("clinic * other").sum()
    assert assert_slider_repeats(user.click("What if"), 8) == pytest.approx(petersen)
    page = BeautifulSoup(user.click("Report").download("study.html"), "html.parser")
    curve = page.find("dt", string="The sensitivity curve").find_next("code").get_text()
    assert run_shown(curve)["size"] == pytest.approx(petersen)


def assert_slider_repeats(user, stop):
    found = run_shown(user.page.select_one(f"#command-{stop}").get_text())
    (row,) = found["rows"]
    assert user.text(f'#readout [data-stop="{stop}"] .figure') == whole(row["size"])
    assert user.text(f'#readout [data-stop="{stop}"] .limits') == span(row)
    return row["size"]


def test_typed_totals_and_each_slider(user):
    typed = {"name-0": "clinic", "count-0": "90", "count-1": "80", "count-both": "30"}
    user.click("Type two lists").submit("Read", typed)
    assert user.text("#first .figure") == "240"
    assert_comparison_repeats(user)
    assert assert_slider_repeats(user.click("What if"), 12) == pytest.approx(140 + 2 * 100)
    assert assert_slider_repeats(user.click("Missed links"), 10) == pytest.approx(240 * 0.95)
    assert assert_slider_repeats(user.click("False links"), 10) == pytest.approx(240 / 0.95)
    assert assert_slider_repeats(user.click("Erroneous records"), 10) == pytest.approx(240 * 0.9)

    user.open(user.home).click("Type two lists").submit("Read", {**typed, "alone": "yes"})
    assert user.text("#first .figure") == whole(120 * 110 / 30)


def test_three_typed_lists_and_a_paste(user):
    counts = {f"count-{i}": str(n) for i, n in enumerate([1, 2, 4, 8, 16, 32, 64])}
    user.click("Type three lists")
    assert user.texts(".count label")[2::2] == ["On C only", "On A and C only", "On all three"]
    assert user.submit("Read", counts).texts("#lists td") == ["89", "1", "106", "2", "116", "4"]
    user.open(user.home).click("Paste").submit(
        "Read", {"cells": "a\tb\tn\r\n1\t1\t30\r\n1\t0\t60\r\n0\t1\t50"}
    )
    Path("pasted.txt").write_bytes(user.click("Report").download("pasted.txt"))
    assert assert_comparison_repeats(user)["methods"][0]["size"] == pytest.approx(240)


def test_the_readers_question_is_asked_with_its_choices(user):
    saved(user, {"cases.csv": "A,B,count\n1,1,30\n1,0,40\n1,Q,20\n0,1,50\n"})
    assert "'Q'" in user.text("#question")
    assert "--" not in user.text("#question")
    assert user.click("It means not on the list").text("#first .figure") == "240"
    assert user.fields("Read again")["no"] == ["Q"]
    assert user.click("Undo all my choices").page.select("#question")
    assert user.submit("Read again", {"yes": "Q"}).text("#first .figure") == whole(90 * 100 / 50)


def test_roles_can_be_changed_and_a_bad_choice_is_kept(user):
    saved(user, {"cases.csv": csv(THREE)})
    assert list(user.roles().values()) == ["List"] * 3 + ["Covariate"] * 2
    user.assign(police="unused", lab="covariates")
    assert "two lists" in user.text(".problem, #question")
    assert list(user.roles().values())[:3] == ["List", "Covariate", "Not used"]
    user.assign(lab="lists", age="unused")
    assert list(user.roles().values()) == ["List", "List", "Not used", "Covariate", "Not used"]
    assert user.text("#observed") == whole(len(THREE.query("clinic + lab > 0")))
    assert_comparison_repeats(user)


def test_a_yes_no_column_that_is_not_used_does_not_become_a_list(user):
    saved(user, {"cases.csv": csv(TWO.assign(hiv=TWO["age"] % 2))}).assign(hiv="covariates")
    assert user.assign(hiv="unused").roles()["hiv"] == "Not used"
    assert user.texts("#lists tbody th") == ["clinic", "lab"]


@pytest.mark.slow
def test_a_file_of_ids_for_each_list(user):
    files = {
        f"{x}.csv": "id\n" + "\n".join(f"P{i}" for i in TWO.index[TWO[x] == 1])
        for x in TWO.columns[:2]
    }
    assert saved(user, files).text("#observed") == whole(len(TWO))
    assert_comparison_repeats(user)


@pytest.mark.slow
def test_a_methods_options_and_a_file_among_them(user):
    open_method(saved(user, {"cases.csv": csv(THREE)}), "Log-linear model")
    chosen = {"model": "clinic*lab + police + sex", "level": "0.9", "missed-links": "2%"}
    assert assert_method_repeats(user.submit("Fit again", chosen))["interval"]["level"] == 0.9
    user.submit("Fit again", {"model": "clinic*lba", "replicates": "many"})
    assert "many" in user.text(".problem")
    sent = user.fields("Fit again")
    assert [sent[x] for x in ("model", "replicates", "level")] == [
        ["clinic*lba"],
        ["many"],
        ["0.9"],
    ]

    Path("weights.csv").write_text(weights := "list,a\nclinic,1\nlab,1\npolice,0.5\n")
    open_method(user, "Rasch model").submit(
        "Fit again", files={"weights": ("weights.csv", weights)}
    )
    assert user.submit("Fit again").command.endswith("--weights weights.csv")
    assert_method_repeats(user)
    Path("claims.toml").write_bytes(user.download("claims.toml"))
    assert rref(["verify", "claims.toml"]) == 0


def test_a_bad_filter_is_kept_and_the_earlier_page_is_unchanged(user):
    before = saved(user, {"cases.csv": csv(TWO)}).click("Estimates").address
    shown = user.text("#range")
    user.click("Refine").submit("Apply", {"group": "sex", "where": "agee > 30"})
    assert "agee" in user.text(".problem")
    sent = user.fields("Apply")
    assert (sent["group"], sent["where"][0]) == (["sex"], "agee > 30")
    assert user.submit("Apply", {"where": "age > 30"}).text("#range") != shown
    assert user.open(before).text("#range") == shown


@pytest.mark.parametrize(
    ("column", "test", "value", "kept"),
    [
        ("place", "{} == {}", 'St "Jo\\e"', 1),
        ("place", "is.na({})", "", 1),
        ("weight", "{} > {}", "9.5", 2),
        ("weight", "{} > {}", "9,5", None),
        ("weight", "{} > {}", "", None),
        ("seen", "{} < {}", "2020-06-01", 1),
    ],
)
def test_a_filter_from_the_menus(user, column, test, value, kept):
    places = {"place": ['St "Jo\\e"', "Bay", None], "weight": [9, 10, 100]}
    places["seen"] = ["2020-01-05", "2020-11-05", "2021-01-05"]
    patterns = pd.DataFrame({"A": [1, 1, 0], "B": [1, 0, 1], "count": [30, 60, 50]})
    saved(user, {"cases.csv": csv(pd.DataFrame(places).merge(patterns, "cross"))}).click("Refine")
    user.submit("Apply", {"where-column": column, "where-test": test, "where-value": value})
    if kept:
        assert f"{140 * kept} cases were observed" in user.text()
    else:
        assert user.texts(".problem")
        assert user.fields("Apply")["where"][0] == f"weight > {value}".strip()


def refining(user):
    """Three groups of 140 cases."""
    columns = {"age": ["<1", "5", "10"], "sex": ["F", "M", "M"], "grams": [9, 17.2, 3000]}
    columns["seen"] = ["2020-01-05", "2020-11-05", "2021-01-05"]
    patterns = pd.DataFrame({"A": [1, 1, 0], "B": [1, 0, 1], "count": [30, 60, 50]})
    table = pd.DataFrame(columns).merge(patterns, "cross")
    return saved(user, {"cases.csv": csv(table)}).click("Refine")


@pytest.mark.parametrize(
    ("column", "test", "value", "named"),
    [
        ("age", "{} >= {}", "5", "'<1'"),
        ("seen", "{} < {}", "30.06.2020", "'30.06.2020'"),
        ("sex", "{} != {}", "f", "'F'"),
    ],
)
def test_a_filter_that_would_keep_the_wrong_cases_is_refused(user, column, test, value, named):
    refining(user).submit(
        "Apply", {"where-column": column, "where-test": test, "where-value": value}
    )
    assert named in user.text(".problem")
    assert f'["where-value", "{value}"]' in user.page.select_one("main form")["data-draft"]
    user.submit("Apply", {"where-column": "sex", "where-test": "{} != {}", "where-value": "F"})
    assert "280 cases were observed" in user.text()


@pytest.mark.parametrize("cuts", ["17,5", "2,5; 40", "2 500", "2.500", "1,000,000", "18-39, 40-64"])
def test_bands_that_could_be_misread_are_refused(user, cuts):
    refining(user).submit("Apply", {"band-column": "grams", "band-cuts": cuts})
    assert cuts in user.text(".problem")


@pytest.mark.parametrize("cuts", ["10,18,2500", "10; 18; 2500", "10 18 2500", "10, 17.5, 2500"])
def test_bands_start_at_the_numbers_typed(user, cuts):
    refining(user).submit("Apply", {"band-column": "grams", "band-cuts": cuts})
    assert user.texts("#groups tbody th + td") == ["140", "140", "140", "420"]


def test_a_fit_that_reports_no_progress_still_stops():
    with stage(cancel=(cancel := threading.Event())):
        cancel.set()
        for fit in (pycrr.loglinear, pycrr.latent_class):
            with pytest.raises(CancelledError):
                fit(pycrr.datasets.load("meningitis"))


@pytest.mark.parametrize("both", ["1.200", "-3", "95"])
def test_bad_counts_are_refused_and_kept(user, both):
    user.click("Type two lists").submit(
        "Read", {"count-0": "90", "count-1": "80", "count-both": both}
    )
    assert both in user.text(".problem")
    assert f'["count-both", "{both}"]' in user.page.select_one("main form")["data-draft"]


@pytest.mark.slow
def test_one_list_is_found_from_a_file_without_lists(user):
    table = "sex,seen,people\nf,1,212\nf,2,71\nf,3,24\nf,4,6\nm,1,388\nm,2,164\nm,3,61\nm,4,22\n"
    saved(user, {"register.csv": table}).click("It is one list").click("'seen' holds")
    user.assign(people="count").click("Refine").submit("Apply", {"rate": "sex"})
    assert assert_comparison_repeats(user)["observed"] == 948
    assert_method_repeats(user.click("Estimates").click("Zelterman"))
    assert "--rate sex" in user.command


@pytest.mark.slow
def test_one_list_with_a_row_for_each_sighting(user):
    ids = [f"P{i}" for i in range(200) for _ in range(1 + (i < 70) + (i < 20) + (i < 5))]
    saved(
        user.click("One list"),
        {"visits.csv": csv(pd.DataFrame({"person": ids, "visit": range(len(ids))}))},
    )
    user.assign(person="id", visit="unused")
    assert assert_comparison_repeats(user)["observed"] == 200


@pytest.mark.slow
def test_numbers_of_captures(user):
    saved(user, {"caught.csv": "captures,count\n1,43\n2,16\n3,8\n4,6\n"}).click(
        "numbers of captures"
    )
    assert "how many occasions" in user.text(".problem")
    user.submit("Read again", {"occasions": "8"})
    assert assert_comparison_repeats(user)["observed"] == 73
    assert_method_repeats(user.click("Estimates").click("Chao's lower bound"))


def test_rounds_from_a_file_and_typed(user):
    saved(user, {"pond.csv": ROUNDS}).click("each round's catch").click("Estimates")
    assert "Removal" not in user.text()
    schnabel = (50 * 40 + 45 * 85 + 60 * 118) / (5 + 12 + 21 + 1)
    assert assert_method_repeats(user.click("Schnabel"))["size"] == pytest.approx(schnabel)

    user.open(user.home).click("Totals by round")
    user.submit("Read the counts", {"caught-1": "77", "caught-2": "50", "caught-3": "37"})
    user.click("Report").click("Removal")
    Path("rounds.csv").write_bytes(user.download("rounds.csv"))
    assert assert_method_repeats(user)["observed"] == 164


def test_a_plan(user):
    user.click("Plan a study").submit("Simulate", {"size": "2000", "coverage": "20%, 130%"})
    assert user.texts(".problem")
    found = run_shown(user.submit("Simulate", {"coverage": "20%, 30%"}).command)
    assert user.text("#error") == f"{found['relative_error']:.1%}"
    assert run_program(user)["result"].relative_error == found["relative_error"]


@pytest.fixture
def new_row(monkeypatch):
    """An estimator that is only a row of the table. It waits until the event is set."""
    go, ended = threading.Event(), threading.Event()

    def doubled(data, *, factor=2.0):
        try:
            with stage("Waiting") as advance:
                while not go.wait(0.01):
                    advance(0)
        finally:
            ended.set()
        fit = pycrr.chapman(data)
        return replace(fit, missed=factor * fit.observed - fit.observed)

    flag = Flag("factor", "by how much", parse=float, label="Factor")
    row = Estimator("doubled", "doubled", "a test", (flag,), (Method("Doubled", "None."),))
    monkeypatch.setitem(sys.modules, "pycrr.models.doubled", types.SimpleNamespace(doubled=doubled))
    monkeypatch.setitem(ESTIMATORS, "doubled", row)
    commands._parser.cache_clear()
    yield go, ended
    go.set()
    commands._parser.cache_clear()


def test_a_new_row_appears_with_its_options(user, new_row):
    new_row[0].set()
    saved(user, {"cases.csv": csv(TWO)}).click("Estimates").click("Doubled")
    assert user.text("#size") == whole(2 * len(TWO))
    assert user.text("label[for=f-factor]") == "Factor"
    assert user.submit("Fit again", {"factor": "3"}).text("#size") == whole(3 * len(TWO))


def test_long_work_shows_what_is_done_blocks_no_tab_and_can_be_cancelled(user, new_row):
    go, ended = new_row
    saved(user, {"cases.csv": csv(TWO)}).click("Estimates", wait=False)
    while "Waiting" not in user.text(".working"):
        user.open(user.address, wait=False)
    user.open(user.address, wait=False)
    assert len(user.texts("#methods .size")) == 2
    assert "Doubled" in user.text(".pending")

    other = User(user.home).open(user.address, wait=False)
    assert other.click("What if").page.select("#slider")
    assert not ended.is_set()

    assert "was cancelled" in user.press("Cancel").text(".working")
    assert ended.wait(30)
    assert len(user.texts("#methods .size")) == 2
    go.set()
    assert len(user.press("Start again").open(user.address).texts("#methods .size")) == 3


def test_an_unexpected_failure_keeps_the_study(user, monkeypatch):
    saved(user, {"cases.csv": csv(TWO)})
    monkeypatch.setattr("pycrr.cli.compare.compared", lambda *_, **__: 1 / 0)
    assert "ZeroDivisionError" in user.click("Estimates").text(".problem")
    assert user.click("Reading").text("#observed") == whole(len(TWO))


@pytest.mark.slow
@pytest.mark.live
@pytest.mark.parametrize("several", [False, True])
def test_one_button_checks_against_r(user, several):
    files = {"cases.csv": csv(TWO)}
    if several:
        files = {
            f"{x}.csv": "id\n" + "\n".join(f"P{i}" for i in TWO.index[TWO[x] == 1])
            for x in TWO.columns[:2]
        }
    size = saved(user, files).click("Estimates").texts("#methods .size")[0]
    user.click("Report").submit("Check against R")
    assert "figures match R" in user.text(".checked")
    assert f"{len(TWO):,} observed, size {size[:-1]}" in user.text(".checked")


def test_a_check_that_did_not_reach_r_says_so(user, monkeypatch):
    cells = [{"verdict": "match", "reference": "statsmodels"}]
    cells += [{"verdict": "unavailable", "reference": "r-live", "reason": "R is not installed."}]
    monkeypatch.setattr("pycrr.app.check.is_possible", lambda: True)
    monkeypatch.setattr("pycrr.app.check._rref", lambda *_: {"cells": cells, "notes": []})
    saved(user, {"cases.csv": csv(TWO)}).click("Estimates").click("Chapman").submit(
        "Check against R"
    )
    assert "Not checked against R" in user.text(".checked summary")
    assert "R is not installed." in user.text(".checked")
    cells += [{"verdict": "match", "reference": "r-live"}]
    cells += [
        {
            "verdict": "differs",
            "reference": "r-live",
            "table": "fit",
            "cell": "size",
            "value": 1,
            "expected": 2,
        }
    ]
    assert "Figures that differ: 1" in user.submit("Check again").text(".checked summary")


@pytest.mark.slow
def test_every_line_of_five_lists_opens_with_its_commands_figures(user):
    Path("uk-trafficking.csv").write_bytes(
        user.submit("Trafficking").click("Report").download("uk-")
    )
    found = assert_comparison_repeats(user)
    links = user.click("Estimates").page.select("#methods tbody a")
    for link, method in zip(links, found["methods"], strict=True):
        assert assert_method_repeats(user.open(link["href"]))["size"] == method["size"]


@pytest.mark.slow
def test_a_million_rows(user):
    cases = made_up_cases(1_300_000, [0.3] * 5, list("ABCDE")).head(10**6)
    cases.insert(0, "id", [f"P{i}" for i in cases.index])
    assert saved(user, {"cases.csv": csv(cases)}).text("#observed") == "1,000,000"
    user.click("Refine").submit("Apply", {"group": "sex"})
    assert_comparison_repeats(user)
    assert_slider_repeats(user.click("What if"), 3)
