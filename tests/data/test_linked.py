"""Long format, and one file of ids per list."""

import pandas as pd
import pytest
from data.tables import CASES, NAMES, assert_table, case_frame, counts_of, csv_of, read, refused

from pycrr.data._reading import table

MELTED = case_frame(person=[f"P{i}" for i in range(len(CASES))], age=[30, 41, 52]).melt(
    ["person", "age"], var_name="register", value_name="on"
)
LONG = MELTED[MELTED["on"] == 1].drop(columns="on")
KEYS = {"id": "person", "source": "register"}


def id_files(folder, header=True, frame=LONG[["person", "register"]]):
    paths = [folder / f"ids-{name}.csv" for name in NAMES]
    for name, path in zip(NAMES, paths, strict=True):
        rows = frame[frame["register"] == name].drop(columns="register")
        rows.to_csv(path, index=False, header=header)
    return paths


def test_long_format_in_any_order():
    data, backwards = read(csv_of(LONG), **KEYS), read(LONG[::-1], **KEYS)
    assert_table(data)
    pd.testing.assert_frame_equal(data.to_frame(), backwards.to_frame())
    assert set(data.covariates["age"]) == {30, 41, 52}


def test_millions_of_ids_are_numbered_in_parts(monkeypatch):
    monkeypatch.setattr(table, "_MOST_HASHED", 10)
    assert_table(read(csv_of(LONG), **KEYS))


def test_long_format_needs_its_options():
    refused(csv_of(LONG), "--id", "--source")
    refused(csv_of(LONG), "--id", source="register")


def test_a_melted_table_is_not_everyone_on_every_list():
    assert_table(read(csv_of(MELTED), **KEYS))
    refused(csv_of(MELTED[:-1]), "'on'", "--count", **KEYS)
    assert read(
        csv_of(MELTED.drop(MELTED.index[MELTED["on"] == 0][0])), count="on", **KEYS
    ).observed == len(CASES)


def test_repeated_records_count_once():
    assert_table(read(pd.concat([LONG, LONG[:4]]), warns="'clinic' repeats an id in 4", **KEYS))


def test_choosing_lists():
    data = read(LONG, lists=["lab", "clinic"], warns="31 case(s) on no list", **KEYS)
    assert counts_of(data) == {"10": 61, "01": 1221, "11": 29}


def test_spellings_of_a_list():
    text = csv_of(LONG)
    assert_table(read(text.replace("clinic", "Clinic", 1), warns="'Clinic' was read as", **KEYS))
    for slip in ["clinc", "<b>clinic</b>&nbsp;", "clinic (second visit)"]:
        read(text.replace("clinic", slip, 1), warns="slip for 'clinic'", **KEYS)
    assert "morgue" in read(text.replace("clinic", "morgue", 1), **KEYS).lists


def test_covariates_of_a_case():
    text = "person,register,sex,ward\n1,a,F,3\n1,b,,4\n2,a,,3\n3,b,M,4\n"
    data = read(text, warns="'ward' differs", **KEYS)
    assert data.covariates.fillna("?").to_dict("list") == {"sex": ["?", "F", "M"]}
    refused(text, "'ward'", "'3', '4' for '1'", covariates=["ward"], **KEYS)


def test_faulty_ids():
    start = "person,register\n7,a\n8,a\n8,b\n"
    refused(start + ",b\n", "'person'", "row 5", **KEYS)
    refused(start + "9,\n", "'register'", "row 5", **KEYS)
    refused(start + "1.23457E+11,b\n", "rounded", **KEYS)
    assert read(start + "007,b\n", warns="'7', '007'", **KEYS).observed == 3
    assert read(start + "7.0,b\n", **KEYS).observed == 2


def test_long_ids_are_not_rounded():
    text = f"person,register\n{10**18},a\n{10**18 + 1},b\n5,a\n5,b\n"
    assert counts_of(read(text, **KEYS)) == {"10": 1, "01": 1, "11": 1}


@pytest.mark.parametrize(("header", "id"), [(True, "person"), (True, None), (False, None)])
def test_a_file_per_list(tmp_path, header, id):
    paths = id_files(tmp_path, header)
    assert_table(read(paths, id=id))
    assert_table(read(paths, id=id, lists=["A", "B", "C"]), ("A", "B", "C"))


def test_ids_that_are_names(tmp_path):
    (tmp_path / "a.txt").write_text("name\nAnn Lee\nBo Diaz\nCy Roy\n")
    (tmp_path / "b.txt").write_text("name\nBo Diaz\nDi Fox\n")
    paths = sorted(tmp_path.iterdir())
    assert counts_of(read(paths, id="name")) == {"10": 2, "01": 1, "11": 1}
    for path in paths:
        path.write_text(path.read_text().removeprefix("name\n"))
    refused(paths, "--id")  # rather than lose the first name as a header


def test_a_covariate_known_to_one_list(tmp_path):
    (tmp_path / "a.csv").write_text("id,married\n1,yes\n2,no\n")
    (tmp_path / "b.csv").write_text("id\n2\n3\n")
    frame = read(sorted(tmp_path.iterdir()), id="id").to_frame().fillna({"married": "?"})
    assert frame.to_numpy().tolist() == [[0, 1, "?", 1], [1, 1, "no", 1], [1, 0, "yes", 1]]


def test_files_that_are_not_lists(tmp_path):
    paths = [tmp_path / "2020.csv", tmp_path / "2021.csv"]
    for path in paths:
        path.write_text("id,a,b\n1,1,0\n2,0,1\n3,1,1\n")
    refused(paths, "join the files", id="id")
    refused([paths[0], paths[0]], "different list name", id="id")
    refused(paths, "'2020'", "'person'", id="person", covariates=[])


def test_sets_of_ids():
    assert_table(read({name: set(ids) for name, ids in LONG.groupby("register")["person"]}))
