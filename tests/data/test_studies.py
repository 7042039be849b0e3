"""A study's files as they come: totals, copies, joined ids, suppressed counts and uploads."""

import gzip
import io
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from data.tables import COUNTS, NAMES, TABLE, case_frame, counts_of, csv_of, read, refused

import pycrr
from pycrr.cli import main
from pycrr.data.reader import preview
from pycrr.data.upload import Upload
from pycrr.errors import DataError
from pycrr.models.classical.reading import read_frequencies

FILES = Path(__file__).parent / "files"
TWO = {"10": 120, "01": 45, "11": 30}


def table(**strata):
    rows = [[*h, name, n] for name, ns in strata.items() for h, n in zip(TWO, ns, strict=True)]
    return csv_of(pd.DataFrame(rows, columns=["clinic", "lab", "ryhmä", "count"]))


def fit(capsys, *args):
    assert main(["fit", *map(str, args), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_reading_names_the_role_of_each_column():
    frame = case_frame(id=[f"P{i}" for i in range(1342)], sex="FM", row_id=range(1342))
    reading = read(csv_of(frame), id="id").reading
    roles = {**dict.fromkeys(NAMES, "list"), "id": "id", "sex": "covariate", "row_id": "unused"}
    assert (reading.row, reading.columns) == ("case", roles)
    assert str(read(TABLE).reading) == (
        "Each row is a number of cases. Lists: clinic, lab, police. Count: count."
    )


@pytest.mark.parametrize("name", ["count", "Freq", "n", "Anzahl"])
def test_a_row_with_an_id_is_one_case(name):
    frame = case_frame(patient_id=range(5000, 6342), **{name: [410, 95, 1200, 33, 688]})
    assert counts_of(read(csv_of(frame), id="patient_id", warns="not its count")) == COUNTS
    refused(csv_of(frame), f"--count {name}", "--count none")
    read(csv_of(frame.drop(columns="patient_id")), warns="--count none")


@pytest.mark.parametrize(
    "order", ["W M y o", "y W o M", "W M y o All", "Kaikki a W b M c", "N NS S I", "All I S N NS"]
)
def test_each_case_counts_once_among_breakdowns_and_totals(order):
    whole = np.array([480, 270, 130])
    parts = {"W": [250, 120, 71], "y": [101, 88, 40], "a": [90, 61, 22], "b": [170, 99, 47]}
    parts |= {"N": [211, 113, 52], "S": [160, 95, 41], "NS": [371, 208, 93], "I": [109, 62, 37]}
    parts |= {"M": whole - parts["W"], "o": whole - parts["y"], "All": whole, "Kaikki": whole}
    parts["c"] = whole - parts["a"] - parts["b"]
    text = table(**{name: parts[name] for name in order.split()})
    assert [*counts_of(read(text, warns="Left out")).values()] == [270, 480, 130]
    assert read(text, keep_totals=True).observed == sum(np.sum(parts[x]) for x in order.split())


def test_a_breakdown_among_many_strata_in_any_order():
    rng = np.random.default_rng(1)
    regions = {f"r{k}": rng.poisson([300, 200, 90]) for k in range(30)}
    whole = sum(regions.values())
    strata = regions | {"r15 women": whole // 3, "r25 men": whole - whole // 3}
    text = table(**dict(sorted(strata.items())))
    assert read(text, warns="same cases").observed == whole.sum()


def test_strata_of_a_clean_table_are_all_kept():
    rng = np.random.default_rng(2)
    for mean in np.repeat([2, 20, 200], 15):
        counts = rng.poisson(mean * np.array([3, 2, 1]), (rng.integers(3, 15), 3))
        assert read(table(**{f"r{k}": x for k, x in enumerate(counts)})).observed == counts.sum()


def test_a_column_that_names_the_breakdown_is_not_taken_for_copies():
    text = table(W=[310, 190, 105], M=[290, 210, 95], y=[150, 121, 40], o=[450, 279, 160])
    frame = pd.read_csv(io.StringIO(text)).assign(by=np.repeat(["sex", "age"], 6))
    assert len(read(csv_of(frame), warns="Left out").warnings) == 1


def test_a_margin_of_a_list_is_not_offered_as_a_code():
    refused("a,b,Freq\n1,0,60\n0,1,40\n1,1,20\nSum,1,60\n0,0,0\n", "'Sum'", "addmargins")


def test_counts_of_overlaps_may_be_inside_those_of_their_lists():
    text = "by,n\nA{0},120\nB{0},45\nA & B,30\n"
    assert counts_of(read(text.format(""), source="by", warns='"A only"')) == TWO
    assert counts_of(read(text.format(" only"), source="by")) == TWO
    assert read("by,n\nA,120\nB,15\nA & B,30\n", source="by").observed == 165


def test_a_table_of_captures_by_group_is_not_read_as_cases():
    frame = pd.DataFrame({"kerrat": [1, 2, 3], "naiset": [72, 20, 2], "miehet": [91, 33, 19]})
    with pytest.raises(DataError, match="'naiset', 'miehet' may hold counts"):
        read_frequencies(frame, np.inf, lists="kerrat")


def test_a_condition_may_choose_the_total_or_its_parts():
    text = table(N=[52, 31, 14], S=[44, 26, 15], All=[96, 57, 29])
    for where in ('ryhmä == "All"', 'ryhmä != "All"'):
        assert read(text, where=where).observed == 182


def test_a_column_with_one_mark_is_asked_about():
    text = csv_of(case_frame(months=[1] + [""] * 1341))
    refused(text, "'months'", "--lists clinic,lab,police ")


@pytest.mark.parametrize("key", ["site,id", ["id", "site"]])
def test_ids_of_several_columns(key):
    frame = case_frame(site="AB", id=[i // 2 for i in range(1342)])
    data = read(csv_of(frame), id=key)
    assert (counts_of(data), list(data.covariates)) == (COUNTS, ["site"])
    long = frame.melt(["site", "id"]).query("value == 1").drop(columns="value")
    assert counts_of(read(csv_of(long), id=key, source="variable"), NAMES) == COUNTS


def test_the_parts_of_an_id_do_not_run_together():
    text = "a,b,by\n1,11,x\n11,1,y\nq|r,s,x\nq,r|s,y\n5,5,x\n5,5,y\n"
    with warnings.catch_warnings(action="ignore"):
        data = pycrr.read(Upload("", text.encode()), id="a,b", source="by")
    assert counts_of(data) == {"10": 2, "01": 2, "11": 1}


@pytest.mark.parametrize(
    "text",
    [
        "marked,caught,recaptured\n150,75,30\n",
        "M;C;R\n150;75;30\n",
        "river,n1,m2,n2\nTay,150,30,75\n",
        "Marked,150\nCaught,75\nRecaptured,30\n",
        "site,marked,caught,recaptured\nA,100,50,20\nB,50,25,10\n",
        "clinic only,lab only,both\n120,45,30\n",
        "year,clinic only,lab only,both\n2020,100,40,21\n2021,20,5,9\n",
        "source,count\nOnly clinic,120\nOnly lab,45\nBoth,30\nTotal,195\n",
        "Quelle;Anzahl\nnur Klinik;120\nnur Labor;45\nbeide;30\n",
        "found,n\nclinic only,120\nlab only,45\nclinic and lab,30\nneither,\n",
    ],
)
def test_two_lists_as_three_totals(text):
    assert counts_of(read(text)) == TWO


def test_totals_in_place_of_a_file(capsys):
    assert fit(capsys, "--totals", "150,75,30")["size"] == pytest.approx(150 * 75 / 30)
    assert pycrr.read(totals=(150, 75, 30), lists=["a", "b"]).lists == ("a", "b")
    for totals, words in (((20, 75, 30), "only 20"), ((1, 2), "three"), ((9, 8, -1), "three")):
        with pytest.raises(DataError, match=words):
            pycrr.read(totals=totals)
    refused("marked,caught,recaptured\n150,,30\n", "'caught' is blank in row 2")
    refused(TABLE, "or else --totals", totals=(150, 75, 30))


def test_lists_that_are_named_like_totals_are_lists():
    frame = case_frame().set_axis(["marked", "caught", "recaptured"], axis=1)
    assert counts_of(read(csv_of(frame))) == COUNTS


def copies():
    frame = case_frame(id=[f"g{i}" for i in range(1342)], conflict=[0, 1, 1])
    frame = frame.rename(columns={name: f"in_{name}" for name in NAMES})
    return [frame.assign(sex=np.random.default_rng(k).choice(["F", "M"], 1342)) for k in range(3)]


def test_one_file_for_each_imputed_copy(tmp_path, capsys):
    paths, sizes = [tmp_path / f"verdata-R{k}.parquet" for k in (1, 2, 3)], []
    for path, frame in zip(paths, copies(), strict=True):
        frame.to_parquet(path)
        women = frame[frame["sex"] == "F"]
        first, second = women["in_clinic"], women["in_lab"] | women["in_police"]
        sizes.append(first.sum() * second.sum() / (first & second).sum())
    flags = ["--lists", "in_*", "--where", "sex == 'F'", "--merge", "rest=in_lab+in_police"]
    assert fit(capsys, *paths, "--copies", *flags)["size"] == pytest.approx(np.mean(sizes))
    refused(paths, "--copies", lists=["in_*"])
    assert set(read(paths, copies=True, lists=["in_*"]).covariates["copy"]) == {"R1", "R2", "R3"}


def test_copies_must_be_alike():
    first, second, _ = (frame.drop(columns="conflict") for frame in copies())
    assert pycrr.pool([first, second]).observed == 1342
    refused([first, second.rename(columns={"in_lab": "gp"})], "'gp'", "alike", copies=True)
    refused([first], "two files", copies=True)


@pytest.mark.parametrize(
    ("end", "alone", "both"),
    [("low", 1, 1), ("high", 10, 4), ("least-overlap", 10, 1), ("most-overlap", 1, 4), (3, 3, 3)],
)
def test_suppressed_counts(end, alone, both):
    text = "clinic,lab,n\n1,0,120\n0,1,≤10\n1,1,<5\n"
    refused(text, "≤10 in row 3", "<5 in row 4", "--suppressed low", "--suppressed high")
    data = read(text, suppressed=end, warns="does not allow for that")
    assert counts_of(data) == {"10": 120, "01": alone, "11": both}
    refused(text, "cannot all be 7", suppressed=7)


@pytest.mark.parametrize("flags", [["--model", ". + hiv"], ["--model", ".*hiv"]])
def test_a_yes_or_no_column_in_the_model_is_a_covariate(flags, tmp_path, capsys):
    case_frame(hiv=[0, 1, 1]).to_csv(path := tmp_path / "a.csv", index=False)
    found = fit(capsys, path, *flags)
    assert found["lists"] == list(NAMES)
    assert found["size"] == fit(capsys, path, *flags, "--lists", ",".join(NAMES))["size"]


def test_a_real_list_in_the_model_stays_a_list():
    assert read(csv_of(case_frame()), model=". + lab:police").lists == NAMES


def test_groups_of_numbers_of_captures(tmp_path, capsys):
    times = {"F": [1] * 72 + [2] * 20 + [3] * 2, "M": [1] * 91 + [2] * 33 + [3] * 19 + [6]}
    rows = [(k, sex) for sex in times for k in times[sex]]
    pd.DataFrame(rows, columns=["arrests", "sex"]).to_csv(path := tmp_path / "a.csv", index=False)
    expected = 0
    for own in times.values():  # the zero-truncated Poisson estimate, as a fixed point
        rate = mean = np.mean(own)
        for _ in range(500):
            rate = -mean * np.expm1(-rate)
        expected += len(own) * mean / rate
    flags = [path, "--occasions", "inf"]
    grouped = fit(capsys, *flags, "--by", "sex")
    assert grouped["size"] == pytest.approx(expected)
    women = fit(capsys, *flags, "--where", "sex == 'F'")["size"]
    (gap,) = [text for text in grouped["warnings"] if "Fitted alone" in text]
    assert f"group F: Fitted alone, these cases give {women:.1f}" in gap
    assert fit(capsys, *flags, "--where", "sex == 'F'")["observed"] == 94
    assert main(["fit", *map(str, flags), "--where", "arrests > 1"]) == 2


@pytest.mark.parametrize("ending", [b"\n", b"\r\n"])
def test_r_data_with_a_final_line_end(ending):
    content = (FILES / "one.rda").read_bytes()
    for form in (content, gzip.decompress(content)):
        assert counts_of(read(form + ending)) == counts_of(read(content))


def test_tables_inside_an_r_list():
    content = (FILES / "nested.rda").read_bytes()
    refused(content, "--sheet 'study$north'", "--sheet 'study$waves$1'")
    assert counts_of(read(content, sheet="study$north")) == TWO
    assert read(content, sheet="study$waves", copies=True).observed == 2 * 19


def test_forty_lists():
    rng = np.random.default_rng(3)
    marks = (rng.random((14_000, 40)) < rng.uniform(0.003, 0.08, 40)).astype(int)
    marks = marks[marks.any(axis=1)][:10_000]
    names = [f"in_{a}{b}" for a in "KLMNP" for b in "ACEGHJQZ"]
    data = read(csv_of(pd.DataFrame(marks, columns=names)))
    assert len(data.counts) == len(np.unique(marks, axis=0))
    assert pycrr.describe(data).by_list["cases"].tolist() == marks.sum(axis=0).tolist()


def test_uploads_are_read_from_memory_and_as_often_as_needed(tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n1,0\n0,1\n")
    upload = Upload(str(tmp_path / "a.csv"), gzip.compress(f"Title\n{TABLE}".encode()))
    assert counts_of(read(upload)) == counts_of(read([upload])) == COUNTS
    shown = preview(upload, 2)
    assert shown.loc[3].to_dict() == {"clinic": "0", "lab": "0", "police": "1", "count": "31"}
    ids = [Upload("ids-gp.csv", b"id\nP1\nP2\n"), Upload("ids-lab.csv", b"id\nP2\nP3\n")]
    assert (read(ids).lists, read(ids).observed) == (("gp", "lab"), 3)
    refused(Upload("b.csv", b""), "b.csv: The file is empty")
