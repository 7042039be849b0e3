"""Faults that only the values show, and the options that settle them."""

import json
import pickle
import random

import numpy as np
import pandas as pd
import pytest
from data.tables import BODY, HEADER, NAMES, TABLE, counts_of, csv_of, read, refused

import pycrr
from pycrr.cli import main
from pycrr.errors import DataError, ModelError

COUNTS = {"100": 36, "010": 26, "001": 20, "110": 10, "101": 8, "011": 6, "111": 4}
HISTORIES = [history for history, n in COUNTS.items() for _ in range(n)]
random.Random(1).shuffle(HISTORIES)
SIZE = len(HISTORIES)
RNG = np.random.default_rng(0)


def cases(**columns):
    return pd.DataFrame([[*map(int, h)] for h in HISTORIES], columns=NAMES).assign(**columns)


def strata(**shares):
    """Each stratum's counts are a function of the pattern's."""
    rows = [[*h, label, share(n)] for label, share in shares.items() for h, n in COUNTS.items()]
    return pd.DataFrame(rows, columns=[*NAMES, "alue", "count"])


def right(data):
    assert counts_of(data, NAMES) == COUNTS


@pytest.mark.parametrize("label", ["Yhteensä", "99", ""])
def test_a_total_of_any_label(label):
    frame = strata(**{"1": lambda n: 3, label: lambda n: n, "2": lambda n: n - 3})
    data = read(csv_of(frame), warns="they sum the others")
    right(data)
    assert set(data.covariates["alue"]) == {1, 2}


def test_totals_by_two_covariates():
    by_area = strata(N=lambda n: 3, S=lambda n: n - 3, Ens=lambda n: n).assign(sexe="Ens")
    by_sex = strata(F=lambda n: 1, H=lambda n: n - 1).rename(columns={"alue": "sexe"})
    right(read(csv_of(pd.concat([by_area, by_sex.assign(alue="Ens")])), warns="sum the others"))


def test_a_stratum_that_may_be_a_total():
    near = strata(a=lambda n: 3, b=lambda n: n - 3, Kaikki=lambda n: n + (n > 30))
    read(csv_of(near), warns="Counted the rows where alue is 'Kaikki'")
    slip = strata(a=lambda n: 3, b=lambda n: n - 3, Kaikki=lambda n: n - 5 * (n > 30))
    read(csv_of(slip), warns="Counted the rows where alue is 'Kaikki'")
    nested = strata(a=lambda n: 3, b=lambda n: n - 3, ab=lambda n: n, c=lambda n: 2 * n + 7)
    assert read(csv_of(nested), warns="Left out the rows where alue is 'ab'").observed == 379
    assert read("a,b,g,count\n1,1,x,1\n1,1,y,1\n1,1,z,2\n1,0,x,1\n1,0,z,1\n").observed == 6


@pytest.mark.parametrize("row", ["Yhteensä,,,1342", "Razem,1250,90,1342"])
def test_a_last_row_of_totals_of_any_label(row):
    assert read(f"{TABLE}{row}\n").observed == 1342


def test_a_column_of_counts_for_each_stratum():
    frame = strata(x=lambda n: n).drop(columns="alue").rename(columns={"count": "alle"})
    frame = frame.assign(female=[9, 3, 3, 4, 0, 1, 2], male=lambda f: f["alle"] - f["female"])
    refused(csv_of(frame.drop(columns="alle")), "--count female,male")
    for count in ("female,male", ["female", "male"]):
        data = read(csv_of(frame), count=count, covariates=[])
        right(data)
        assert data.counts[data.covariates["stratum"] == "female"].sum() == 22
    right(read(csv_of(frame), count="female,male,alle", warns="stratum is 'alle'"))
    assert read(TABLE.replace("count", '"a, b"'), count="a, b").observed == 1342


@pytest.mark.parametrize("name", ["female_cases", "age", "id", "paino"])
def test_a_count_by_stratum_of_any_name(name):
    text = csv_of(strata(a=lambda n: n // 3, b=lambda n: n - n // 3)).replace("count", name)
    if name in ("age", "id"):
        refused(text, repr(name), "--count")
    else:
        right(read(text, warns=f"--count {name}"))


def split(frame, rows):
    """Give some cases on clinic and lab a row for each."""
    both = frame.index[(frame["clinic"] == 1) & (frame["lab"] == 1)][:rows]
    second = frame.loc[both].assign(clinic=0, police=0)
    frame.loc[both, "lab"] = 0
    return pd.concat([frame, second])


@pytest.mark.parametrize(
    "keys",
    [range(500, 500 + SIZE), RNG.integers(10**8, 10**9, SIZE), [f"K{i}x" for i in range(SIZE)]],
)
def test_split_rows_under_any_name(keys):
    assert read(csv_of(cases(hetu=keys))).observed == SIZE
    for rows in (1, 5):
        text = csv_of(split(cases(hetu=keys), rows))
        read(text, warns="--id hetu")
        right(read(text, id="hetu", warns=f"Merged {rows} row"))
    read(text.replace("hetu", "weight"), warns="--id weight")


def test_measurements_and_dates_that_tie_are_no_ids():
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(RNG.integers(0, 700, SIZE), "D")
    grams, pay = RNG.normal(3300, 400, SIZE).round(), RNG.lognormal(10, 1, SIZE).round(-2)
    frame = cases(pvm=days, paino=grams, palkka=pay, pituus=RNG.normal(170, 9, SIZE).round(1))
    assert frame.nunique().max() < SIZE
    right(read(csv_of(frame)))


def test_stacked_copies():
    copies = pd.concat([cases(koodi=range(SIZE), kopio=k) for k in (1, 2, 3)])
    refused(csv_of(copies), "'koodi'", "3 stacked copies", "--imputation kopio")
    read(csv_of(copies.drop(columns="kopio")), warns="--id koodi")
    for options in ({}, {"id": "koodi"}):
        assert read(csv_of(copies), imputation="kopio", **options).observed == 3 * SIZE
    flawed = csv_of(pd.concat([copies, split(cases(koodi=range(SIZE), kopio=4), 5)]))
    read(flawed, imputation="kopio", warns="--id koodi")
    assert read(flawed, imputation="kopio", id="koodi", warns="Merged 5").observed == 4 * SIZE


def test_stacked_copies_without_an_id():
    copies = pd.concat([cases(kopio=f"m{k}") for k in (1, 2, 3)])
    read(csv_of(copies), warns="--imputation kopio")
    assert read(csv_of(copies), imputation="kopio").observed == 3 * SIZE


def test_stacked_copies_in_long_format():
    long = cases(id=range(SIZE)).melt("id").query("value == 1").drop(columns="value")
    text = csv_of(pd.concat([long.assign(m=1), long.assign(m=2)]))
    data = read(text, id="id", source="variable", imputation="m")
    right(data.where("m == 1"))
    read(text, id="id", source="variable", warns="--imputation m")


def test_columns_to_keep_are_covariates_whatever_they_hold():
    labels = [f"1.{i}" for i in range(SIZE)]
    frame = cases(hiv=RNG.integers(0, 2, SIZE), n=labels, id=[f"P{i // 2}" for i in range(SIZE)])
    data = read(csv_of(frame), keep=["hiv", "n", "id"], covariates=[])
    right(data)
    assert data.covariates.nunique().to_dict() == {"hiv": 2, "n": SIZE, "id": SIZE / 2}
    assert read(csv_of(frame[[*NAMES, "hiv"]]), where="hiv == 1").observed == frame["hiv"].sum()


def recoded(yes, no, stray=None):
    frame = cases().map({1: yes, 0: no}.get)
    if stray is not None:
        frame.loc[frame.index[frame["lab"] == no][:4], "lab"] = stray
    return csv_of(frame)


@pytest.mark.parametrize(
    ("yes", "no", "stray"), [("1", "0", "O"), ("Y", "N", "X"), ("✓", "-", "×"), ("ja", "nein", "*")]
)
def test_a_second_sign_for_yes(yes, no, stray):
    refused(recoded(yes, no, stray), "'lab'", repr(stray), "--no")
    right(read(recoded(yes, no, stray), no=stray))
    assert read(recoded(yes, no, stray), yes=stray).list_sizes["lab"] == 50


def test_spellings_that_leave_no_doubt_or_little():
    right(read(recoded("yes", "no", "N")))
    right(read(recoded("1", "0", "FALSE")))
    assert read(recoded("1", "0", "Y")).list_sizes["lab"] == 50
    right(read(recoded("1", "0", "-"), warns="'-' in row"))
    right(read(recoded("Checked", "Unchecked")))
    right(read(recoded("Coché", "Non coché"), lists=NAMES))


@pytest.mark.parametrize(
    ("yes", "no"), [("1", "2"), ("2", "1"), ("0", "1"), ("kyllä", "ei"), ("X", "O")]
)
def test_declared_codes(yes, no):
    if yes != "0":
        refused(recoded(yes, no), f"--yes {yes} ", f"--no {no} ")
    right(read(recoded(yes, no), yes=yes, no=[no.upper()]))


def test_codes_that_clash_or_do_nothing():
    refused(TABLE, "'9' is both", no=9, missing="9,99")
    read(TABLE, missing=[-9], warns="--missing had no effect")
    assert read(TABLE, missing=52, warns="read as a count").observed == 1342


@pytest.mark.parametrize(
    "stray", ["999", "-9", "1900-01-01", "31/12/9999", "0000-00-00", "88888888"]
)
@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d.%m.%y", "%d %b %Y"])
def test_a_code_among_dates(stray, form):
    days = pd.Series(pd.date_range("2020-11-01", periods=SIZE).strftime(form))
    frame = cases().apply(lambda on: days.where(on == 1))
    right(read(csv_of(frame)))
    frame.loc[frame.index[frame["lab"].isna()][:4], "lab"] = stray
    refused(csv_of(frame), "'lab'", repr(stray), "--missing")
    right(read(csv_of(frame), missing=stray))
    frame["lab"] = frame["lab"].fillna(stray)
    refused(csv_of(frame), "'lab'", repr(stray), "--no")
    right(read(csv_of(frame), no=stray))


@pytest.mark.parametrize("form", ["P{}", "44{:03}"])
@pytest.mark.parametrize(("stray", "rows"), [("999", 1), ("-9", 1), ("99999999", 30)])
def test_a_code_among_ids(form, stray, rows):
    keys = pd.Series(map(form.format, range(SIZE)))
    frame = cases().apply(lambda on: keys.where(on == 1))
    frame.loc[frame.index[frame["lab"].isna()][:rows], "lab"] = stray
    refused(csv_of(frame), "'lab'", repr(stray), "--missing")
    right(read(csv_of(frame), missing=stray))


@pytest.mark.parametrize("code", [999, -9, -1, 4711])
def test_a_covariate_far_outside_the_rest(code):
    frame = cases(ikä=np.where(np.arange(SIZE) < 3, code, RNG.integers(0, 90, SIZE)))
    for data in (frame, csv_of(frame)):
        read(data, warns=f"'ikä' holds '{code}' in row")
        known = read(data, missing=code).to_frame().dropna()
        assert known["count"].sum() == SIZE - 3


def test_levels_that_differ_by_punctuation():
    for levels in (["St. Louis", "St Louis"], ["15-24", "15–24"], ["North-East", "North East"]):
        read(cases(g=RNG.choice(levels, SIZE)), warns="punctuation")
    read(cases(g=RNG.choice(["A+", "A-", "A", "<5", ">5", "1-5", "15", "15+"], SIZE)))


def test_lists_in_another_coding():
    frame = cases(gp=0)
    frame.loc[:20, [*NAMES, "gp"]] = [0, 0, 0, 1]
    frame.loc[:40, "gp"] = 1
    frame[["police", "gp"]] = 2 - frame[["police", "gp"]]
    refused(csv_of(frame), "'police', 'gp'", "--no 2")
    assert read(csv_of(frame), no=2).observed == SIZE


def test_a_stray_does_not_hide_a_list_in_another_coding():
    refused(recoded("Checked", "Unchecked", "Unknown"), "'lab'", "'Unknown'")
    refused(recoded("1", "2", "9"), "--no 2")
    frame = cases(lab=lambda f: 2 - f["lab"])
    frame.loc[:2, "lab"] = 9
    refused(csv_of(frame), "'lab'", "--no 2")


def test_names_do_not_overrule_the_values():
    sex = RNG.integers(0, 2, SIZE)
    for names in (["day_1", "day_2", "day_3"], ["clinic", "confirmed", "died"]):
        data = read(csv_of(cases().set_axis(names, axis=1).assign(sex=sex)))
        assert counts_of(data, names) == COUNTS
        assert "'sex' was not taken as a list: its name" in data.notes[0]
    frame = cases().set_axis(["state", "county", "city"], axis=1)
    assert counts_of(read(csv_of(frame.assign(sex=sex)), warns="every case")) == COUNTS
    refused(csv_of(pd.DataFrame({"sex": sex, "urban": sex[::-1]})), "'urban' was not taken")


def visits(labels):
    rows = [(i, label) for i, h in enumerate(HISTORIES) for label, d in zip(labels, h, strict=True)]
    frame = pd.DataFrame(rows, columns=["id", "visit"])
    return frame[[d == "1" for h in HISTORIES for d in h]]


@pytest.mark.parametrize(
    "labels",
    [
        ("28/03/2021", "30/03/2021", "01/04/2021"),
        ("12/28/20", "1/2/21", "1/13/21"),
        ("2021-03-01 9:00", "2021-03-01 10:00", "2021-03-02"),
        ("9 Dec 2020", "2 Jan 2021", "1 Feb 2021"),
        ("Dec 2020", "April 2021", "Aug 2021"),
        ("Q4 2020", "Q1 2021", "Q2 2021"),
        ("night 2", "night 9", "night 10"),
        ("-1", "0.25", "0.5"),
    ],
)
def test_occasions_follow_dates_and_numbers(labels):
    data = read(csv_of(visits(labels)), id="id", source="visit")
    assert (data.lists, data.ordered) == (labels, True)
    assert counts_of(data) == COUNTS


@pytest.mark.parametrize(
    "labels", [("Nov", "Dec", "Jan"), ("03/01/2021", "02/02/2021", "01/03/2021"), NAMES]
)
def test_a_model_of_time_asks_for_an_unknown_order(labels):
    data = read(csv_of(visits(labels)), id="id", source="visit")
    with pytest.raises(ModelError, match="--lists"):
        pycrr.capture_model(data, "Mb")
    assert read(data, lists=labels).ordered
    assert read(csv_of(visits(labels)), id="id", source="visit", lists=labels).ordered


def test_ids_that_match_but_for_punctuation(tmp_path, capsys):
    frame = visits(NAMES)
    dotted = frame["visit"] == "lab"
    frame["id"] = [f"12{'.' * dot}{i:03}" for i, dot in zip(frame["id"], dotted, strict=True)]
    frame.to_csv(tmp_path / "a.csv", index=False)
    call = ["fit", str(tmp_path / "a.csv"), "--id", "id", "--source", "visit"]
    main([*call, "--json"])
    in_json = " ".join(json.loads(capsys.readouterr().out)["warnings"])
    main(call)
    for said in (in_json, capsys.readouterr().out):
        assert "20 id(s) differ" in said
        assert "'lab' shares none of its 46 cases" in said


def test_members_of_households_are_not_near_misses():
    assert read("id,by\n1-11,a\n11-1,b\n2-1,a\n2-1,b\n", id="id", source="by").observed == 3


def test_shareable_notes_withhold_single_cases():
    frame = split(cases(hetu=[f"K{i}x" for i in range(SIZE)], age=[777, *range(1, SIZE)]), 1)
    frame["age"] %= 800
    frame.loc[frame["age"] < 777, "age"] %= 60
    data = pickle.loads(pickle.dumps(read(csv_of(frame), warns="777").select(lists=NAMES)))
    key = frame["hetu"].iloc[-1]
    assert key in " ".join(data.warnings)
    shared = " ".join(data.shareable_notes)
    assert (key in shared, "777" in shared, "--id hetu" in shared) == (False, False, True)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (HEADER + BODY + "1,7,0,4\n", {"lists": NAMES}),
        (HEADER + BODY + "1,,0,4\n", {"lists": NAMES, "covariates": []}),
        (TABLE.replace("count", "age"), {"covariates": []}),
        ("id,age\n1,30\n2,40\n", {"id": "id"}),
    ],
)
def test_no_advice_to_give_an_option_that_was_given(text, options):
    with pytest.raises(DataError) as caught:
        read(text, **options)
    assert not [keyword for keyword in options if f"--{keyword}" in str(caught.value)]


def test_the_flags(tmp_path, capsys):
    frame = cases(age=RNG.integers(0, 40, SIZE)).replace({"age": {0: -9, 1: -99}})
    frame[[*NAMES]] = 2 - frame[[*NAMES]]
    frame.to_csv(tmp_path / "a.csv", index=False)
    flags = ["--no", "2", "--missing", "-9,-99", "--where", "age > 9", "--where", "age < 30"]
    main(["describe", str(tmp_path / "a.csv"), *flags, "--merge", "N=clinic+lab", "--json"])
    found = json.loads(capsys.readouterr().out)
    assert (found["lists"], found["observed"]) == (
        ["N", "police"],
        frame["age"].between(10, 29).sum(),
    )
