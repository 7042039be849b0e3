"""Which columns are lists, counts and covariates, and what their cells mean."""

import pandas as pd
import pytest
from data.tables import (
    BODY,
    CASES,
    COUNTS,
    HEADER,
    NAMES,
    TABLE,
    assert_table,
    case_frame,
    case_text,
    counts_of,
    csv_of,
    read,
    refused,
)

import pycrr

UNNAMED = ("c1", "c2", "c3")
SERIAL = range(1, len(CASES) + 1)


@pytest.mark.parametrize(
    ("yes", "no"),
    [
        *[("1", "0"), ("1.0", "0.0"), ("TRUE", "FALSE"), ("T", "F"), ("Yes", "no"), ("Y", "N")],
        *[("oui", "non"), ("Sí", "No"), ("WAHR", "FALSCH"), ("+", "-"), ("x", "-"), ("x", "")],
        *[("✓", " "), ("1", ""), ("1", "NA"), ("1", "."), ("member", "")],
    ],
)
def test_marks(yes, no):
    assert_table(read(case_text(yes, no)))


@pytest.mark.parametrize(
    "cell",
    [
        lambda i, j: f"{'CLP'[j]}{i:04}",
        lambda i, j: str(i + 1),
        lambda i, j: f"{i * 2654435761 % 2**32:08x}1",
        lambda i, j: f"2021-03-{i % 28 + 1:02}",
    ],
)
@pytest.mark.parametrize("suffix", ["", "_id"])
def test_an_id_or_date_against_a_blank(cell, suffix):
    names = [name + suffix for name in NAMES]
    rows = [[cell(i, j) * (d == "1") for j, d in enumerate(h)] for i, h in enumerate(CASES)]
    frame = pd.DataFrame(rows, columns=names).assign(id=SERIAL, sex="F")
    assert_table(read(csv_of(frame)), names)
    assert_table(read(csv_of(frame), lists=names), names)


def test_a_word_among_ids_is_no_id():
    text = "a,b\n" + "".join(f"A{i},\n,B{i}\n" for i in range(9)) + "unknown,B77\n"
    refused(text, "'a'", "'unknown'", "row 20")


def test_ids_against_blanks_beside_marks():
    frame = case_frame()
    frame["police"] = [f"P{i}" * on for i, on in enumerate(frame["police"])]
    refused(csv_of(frame), "'police'", "--lists")
    assert_table(read(csv_of(frame), lists=NAMES))


def test_a_list_with_unknown_marks_is_not_passed_over():
    frame = case_frame()
    frame["police"] = frame["police"].map({1: "Arrested", 0: "Never"})
    refused(csv_of(frame), "'police'", "'Arrested'", "--lists")
    refused(case_text().replace("police", "state"), "'state'", "--lists")


@pytest.mark.parametrize("form", ["{}", '"{}"', "'{}", '="{}"', "spaced"])
def test_histories(form):
    write = " ".join if form == "spaced" else form.format
    body = "".join(f"{write(history)},{n}\n" for history, n in COUNTS.items())
    assert_table(read("ch,freq\n" + body), UNNAMED)
    assert_table(read(body), UNNAMED)
    assert_table(read("code,n\n" + body, lists=NAMES))
    assert_table(read("code,n\n" + body, lists="code"), UNNAMED)


def test_a_history_per_case():
    assert_table(read("\n".join(CASES)), UNNAMED)
    assert_table(
        read("id,ch,sex\n" + "".join(f"{i},{h},{i % 2}\n" for i, h in enumerate(CASES))), UNNAMED
    )


def test_histories_that_lost_their_zeros():
    text = "history,n\n" + "".join(f"{int(history)},{n}\n" for history, n in COUNTS.items())
    assert_table(read(text, warns="1 was read as 001"), UNNAMED)


def test_faulty_histories():
    refused("10,11\n11,10\n", "'c1', 'c2'", "--lists")
    refused("ch,n\n011,4\n01,5\n110,3\n", "'01'", "row 3")
    refused("ch,n\n011,4\n021,5\n110,3\n", "'021'", "row 3")
    refused("ch,n\n011,4\n110,3\n", "3 digits", "2 names", lists=["a", "b"])


def test_zeros_and_blanks():
    text = TABLE + "1,,0,40\n"
    refused(text, "'lab'", "row 9", "--blank absent", "blank='not-running'")
    assert counts_of(read(text, blank="absent")) == {**COUNTS, "100": 1244}
    assert counts_of(read(text, blank="not-running")) == {**COUNTS, "1.0": 40}
    refused(case_text("x", ""), "no case is absent", blank="not-running")
    refused(text, "'missing'", "not-running", blank="missing")


def test_rows_on_no_list():
    assert_table(read(TABLE + "0,0,0,12\n", warns="12 case(s) on no list"))
    for unknown in ("NA", "", "?", "0"):
        assert_table(read(f"{HEADER}0,0,0,{unknown}\n{BODY}"))


def test_a_list_with_no_cases():
    data = read(csv_of(case_frame(morgue=[0])), warns="List 'morgue' has no cases")
    assert data.lists == (*NAMES, "morgue")
    assert_table(read(csv_of(case_frame(morgue=[""])), warns="'morgue' is empty"))


@pytest.mark.parametrize("lists", [None, NAMES])
@pytest.mark.parametrize("stray", ["7", "2", "-1", "?", "0.5"])
def test_a_stray_code(lists, stray):
    refused(case_text() + f"1,{stray},0\n", "'lab'", repr(stray), "row 1344", lists=lists)
    refused(TABLE.replace("1,1,1", f"1,{stray},1"), "'lab'", repr(stray), "row 8", lists=lists)


@pytest.mark.parametrize("count", ["", "NA", "-4", "<5", "inf", "1e99"])
def test_a_faulty_count(count):
    refused(TABLE.replace(",6", f",{count}"), "'count'", "row 8")


@pytest.mark.parametrize(
    "name", ["sex", "Sex (1=male)", "female", "isMale", "GENDER", "age_over_65", "urban", "Year"]
)
def test_attributes_are_not_lists(name):
    data = read(csv_of(case_frame(**{name: [0, 1, 1]})))
    assert_table(data)
    assert data.covariates[name].isin([0, 1]).all()
    assert repr(name) in data.notes[0]


@pytest.mark.parametrize("name", ["age", "Age (years)", "year", "zip", "id", "patient_no"])
def test_a_table_with_every_pattern_once_has_a_count_whatever_its_name(name):
    text = TABLE.replace("count", name)
    refused(text, repr(name), "--count")
    assert_table(read(text, count=name))


def test_seven_cases_with_serial_numbers_may_be_no_table():
    rows = "".join(f"{','.join(h)},{i},{90 - 7 * i % 50}\n" for i, h in enumerate(COUNTS, 101))
    assert (
        read("clinic,lab,police,id,age\n" + rows, warns="If 'age' holds the counts").observed == 7
    )


@pytest.mark.parametrize("name", ["No.", "Nº", "Case", "weight"])
def test_a_name_that_suits_a_count_and_a_label_is_asked_about(name):
    header = HEADER.replace("count", name)
    years = "".join(f"{year},{row}\n" for year in (2020, 2021) for row in BODY.split())
    for text in (header + BODY, f"year,{header}{years}"):
        refused(text, repr(name), "--count")
    assert_table(read(header + BODY, count=name))
    assert_table(read(csv_of(case_frame(**{name: [7 * i + 50 for i in range(1342)]}))))


def test_a_table_that_lost_its_stratum_column_is_asked_about():
    refused(HEADER.replace("count", "victims") + BODY * 5, "'victims'", "--count")


def test_a_measurement_is_no_count_merely_because_all_cases_differ():
    frame = case_frame(cd4=range(200, 900, 7), age=range(43), site=range(41), sex="FM")
    assert_table(read(csv_of(frame.astype({"site": str}).assign(site=lambda f: "s" + f["site"]))))


def test_remarks_leave_alone_what_cannot_be_a_count_or_a_list():
    frame = case_frame(hiv=[0, 1, 1], region="NSNSE")
    assert read(csv_of(frame), lists=NAMES).notes == ()
    assert read(csv_of(frame.drop(columns="hiv"))).notes == ()


def test_cases_on_no_list_do_not_hide_a_yes_or_no_covariate():
    frame = case_frame(hiv=[0, 1, 1])
    frame.loc[0] = [0, 0, 0, 1]
    read(csv_of(frame), warns="'hiv' was taken as a list, but it marks only 1 case(s)")
    frame.loc[:400, NAMES] = 0
    read(csv_of(frame), warns="confirm the lists with --lists")


def test_a_rare_yes_or_no_covariate_gets_a_warning():
    frame = case_frame(hiv=[1] + [0] * 600)
    read(frame, warns="'hiv' was taken as a list")


@pytest.mark.parametrize("name", ["diabetes", "died", "X", "N"])
def test_a_yes_or_no_column_that_may_be_no_list(name):
    text = csv_of(case_frame(**{name: [0, 1, 1]}))
    refused(text, repr(name), "--lists", "lists=")
    assert_table(read(text, covariates=[name]))


def test_a_doubtful_list_in_a_series_of_names():
    text = csv_of(case_frame(extra=[0, 1, 1]).set_axis(list("ABCD"), axis=1))
    assert read(text, warns="'D' was taken as a list").lists == tuple("ABCD")


def test_naming_the_lists_settles_it():
    data = read(csv_of(case_frame(diabetes=[0, 1, 1])), lists=["POLICE", "lab", "clinic"])
    assert data.lists == NAMES[::-1]
    assert_table(data)
    assert list(data.covariates) == ["diabetes"]


def test_a_column_that_marks_every_case():
    refused(csv_of(case_frame(notified=[1])), "'notified'", "every case")


@pytest.mark.parametrize("name", ["n", "N", "Freq", "Frequency", "cases", "Anzahl", "Total"])
def test_names_of_counts(name):
    assert_table(read(TABLE.replace("count", name).replace("1204", "1200\n1,0,0,4")))


@pytest.mark.parametrize("name", ["victims", "Number of cases", "y"])
def test_a_count_of_another_name(name):
    text = TABLE.replace("count", name)
    assert_table(read(text, warns="--count"))
    assert_table(read(text, count=name))
    refused(text.replace("1204", "1200\n1,0,0,4"), repr(name), "--count")


def test_a_count_of_another_name_by_stratum():
    rows = [f"{w},{','.join(h)},{n}\n" for h, t in COUNTS.items() for w, n in [(3, 2), (5, t - 2)]]
    data = read("wave,clinic,lab,police,victims\n" + "".join(rows), warns="'victims'")
    assert_table(data)
    assert list(data.covariates) == ["wave"]


def test_a_count_of_another_name_in_a_sparse_table():
    histories = list(COUNTS)
    rows = [f"{1900 + i // 2},{','.join(histories[i % 7])},{i % 5 + 2}\n" for i in range(200)]
    assert (
        read("year,clinic,lab,police,victims\n" + "".join(rows), warns="'victims'").observed == 800
    )


def test_a_count_of_zeros_and_ones():
    assert counts_of(read("a,b,n\n1,0,1\n0,1,0\n1,1,1\n")) == {"10": 1, "11": 1}


def test_two_columns_that_may_be_the_count():
    text = "a,b,n,cases\n1,0,4,5\n0,1,6,7\n1,1,2,9\n"
    refused(text, "'n'", "'cases'", "--count")
    assert read(text, count="cases").observed == 21


def test_numbers_in_a_row_per_case_are_not_counts():
    assert_table(read(csv_of(case_frame(visits=[3, 8, 2, 40]))))
    assert_table(read(csv_of(case_frame(total=[h.count("1") for h in CASES]))))
    refused(csv_of(case_frame(n=SERIAL)), "'n'", "--count n ", "--count none")
    assert_table(read(csv_of(case_frame(n=SERIAL)), id="n"))
    refused(csv_of(case_frame(id=SERIAL, frequency=[2, 3, 7])), "'frequency'", "--count")
    refused(case_frame(age=[30, 41, 52]).to_csv(header=False, index=False), "'c4'", "--count")


def test_an_id_in_two_rows():
    refused("id,a,b,count\n1,1,0,1\n1,0,1,1\n", "'id'", "'count'", id="id")
    text = "id,a,b,age\n1,1,0,30\n2,1,0,\n3,0,1,50\n4,1,0,60\n2,0,1,40\n"
    refused(text, "'2'", "rows 3 and 6", "--id id")
    assert read(text, lists=["a", "b"], warns="rows 3 and 6").observed == 5
    merged = read(text, id="id", warns="Merged 1 row")
    assert counts_of(merged) == {"10": 2, "01": 1, "11": 1}
    assert merged.covariates["age"].tolist() == [30, 40, 50, 60]


def test_covariates_keep_their_kind():
    frame = case_frame(
        age=[30, "", 41, "NA"], bmi=["20,5", "31,25"], zip=["01", "02"], drug=["None", "ART", "N/A"]
    )
    covariates = read(frame.to_csv(sep=";", index=False)).covariates
    assert set(covariates["age"].fillna(-1)) == {30, 41, -1}
    assert set(covariates["bmi"]) == {20.5, 31.25}
    assert set(covariates["zip"]) == {"01", "02"}
    assert set(covariates["drug"].fillna("missing")) == {"None", "ART", "missing"}


def test_namibia():
    data = read(csv_of(case_frame(country=["ZA", "NA", "BW"])), warns="'NA' was read as a code")
    assert set(data.covariates["country"]) == {"ZA", "NA", "BW"}


def test_doubtful_covariates():
    read(csv_of(case_frame(sex=["male", "Male", "female"])), warns="differ in case")
    read(
        "region,"
        + HEADER
        + "N,"
        + BODY.replace("\n", "\n,")[:-1]
        + "S,"
        + BODY.replace("\n", "\n,")[:-1],
        warns="fill the values down",
    )


def test_ids_and_free_text_are_set_aside():
    text = csv_of(case_frame(id=SERIAL, story=[f"seen at {i}" for i in SERIAL], site_id=[4, 5]))
    data = read(text)
    assert list(data.covariates) == ["site_id"]
    assert ["'id'" in data.notes[0], "'story'" in data.notes[1]] == [True, True]
    assert list(read(text, covariates=["story"]).covariates) == ["story"]
    assert list(read(text, covariates=[]).covariates) == []


def test_names_stay_text():
    names = ['St. Mary\'s "A", ward', "<b>Décès</b> & co", "=1+$x$`"]
    assert_table(read(csv_of(case_frame().set_axis(names, axis=1))), names)
    assert read("De\u0301ce\u0300s,b\n1,0\n1,0\n0,1\n", lists=["Décès", "b"]).lists[0] == "Décès"


def test_wrong_options():
    refused(TABLE, "'labs'", "Did you mean 'lab'", lists=["clinic", "labs"])
    refused(TABLE, "two lists", lists=["clinic"])
    refused(TABLE, "'lab'", "twice", lists=NAMES, count="lab")
    refused(TABLE, "--sheet", sheet="Data")
    refused(TABLE.replace("police", "lab"), "'lab'", "2 times")
    refused("name,age\nAnn,3\nBo,4\n", "no list", "--lists", "--source")


def test_a_column_of_counts_for_each_year_is_asked_about():
    rows = "".join(f"{row},{i + 3},{2 * i + 9},{90 - i}\n" for i, row in enumerate(BODY.split()))
    text = "clinic,lab,police,2018,2019,2020,2021\n" + rows
    refused(text, "'2018', '2019'", "--count")
    assert_table(read(text, count="2018"))


def test_a_column_of_percentages_is_not_taken_for_strata():
    rows = "".join(f"{row},{i}.5\n" for i, row in enumerate(BODY.split()))
    assert pycrr.describe(read("clinic,lab,police,count,pct\n" + rows)).hints == ()


def test_a_covariate_with_very_many_values_keeps_each_case_with_its_value():
    frame = case_frame().sample(30_000, replace=True, random_state=1, ignore_index=True)
    frame["kg"] = (frame.index * 7919 % 20_011) / 8
    found = read(csv_of(frame), lists=list(NAMES), covariates=["kg"]).to_frame()
    columns = [*NAMES, "kg"]
    assert found.groupby(columns)["count"].sum().to_dict() == frame.value_counts(columns).to_dict()
