"""The changes that the proof makes to a script's inputs."""

import io

import openpyxl
import pandas as pd
import pytest

from rref.port.alterations import IN_KIND, RESAMPLED, TEXT, Inputs

BY_NAME = {x.name: x for x in (*IN_KIND, RESAMPLED, TEXT)}
PATTERNS = ["1;0;0", "0;1;0", "1;1;0", "0;0;1", "1;0;1", "0;1;1", "1;1;1"]
CELLS = "A;B;C;région;n\n" + "".join(
    f"{pattern};{area};{17 + 13 * i + 100 * j}\n"
    for j, area in enumerate(["Évry", "Nord"])
    for i, pattern in enumerate(PATTERNS)
)
PEOPLE = "id,name,A,B,age\n" + "".join(
    f'{i},"Doe, {i}",{i % 2},{int(i % 3 > 0 or not i % 2)},{20 + i % 47}\n' for i in range(100)
)


@pytest.fixture
def altered(tmp_path):
    def change(text, name, used=(), **how):
        (tmp_path / "d.csv").write_text(text, "utf-8")
        files = Inputs({"d.csv": tmp_path / "d.csv"}, used).altered([BY_NAME[name]])
        return files and pd.read_csv(io.BytesIO(files["d.csv"]), **how)

    return change


def test_a_table_of_counts_changes_in_each_kind_and_in_no_other_way(altered):
    before = pd.read_csv(io.StringIO(CELLS), sep=";")
    after = {name: altered(CELLS, name, sep=";") for name in BY_NAME}
    assert after["resampled"].drop(columns="n").equals(before.drop(columns="n"))
    assert (after["resampled"].n != before.n).sum() > 10
    assert after["large"].n.tolist() == (1000 * before.n).tolist()
    assert sorted(after["shuffled"].n) == sorted(before.n) != after["shuffled"].n.tolist()
    assert after["new-label"].région.value_counts().to_dict() == {"Évry": 7, "Nord": 7, "Aa_new": 7}
    assert after["label-gone"].région.unique().tolist() == ["Évry"]
    assert after["empty-cell"].query("n == 0")[["A", "B", "C"]].values.tolist() == [[1, 1, 1]] * 2
    assert after["empty-overlap"].query("A == 1 and B == 1").n.tolist() == [0] * 4
    assert after["extra-column"].iloc[:, :5].equals(before)
    assert after["blank-count"].isna().sum().tolist() == [0, 0, 0, 0, 1]
    assert after["blank-number"].isna().sum().tolist() == [1, 1, 1, 0, 0]
    assert after["blank-text"].isna().sum().tolist() == [0, 0, 0, 2, 0]
    assert "<5" in after["text-among-numbers"].n.tolist()


def test_people_are_dropped_whole_and_only_columns_in_use_get_blanks(altered):
    before = pd.read_csv(io.StringIO(PEOPLE))
    kept = altered(PEOPLE, "resampled")
    assert kept.equals(before.set_index("id").loc[kept.id].reset_index())
    assert len(kept) == 85
    assert altered(PEOPLE, "large") is None
    assert altered(PEOPLE.replace("\n", "\r"), "resampled").equals(kept)
    assert altered(PEOPLE, "blank-text", ["age"]) is None
    assert altered(PEOPLE, "blank-number", ["age"]).isna().sum().tolist() == [0, 0, 1, 1, 1]


def test_a_workbook_keeps_its_title_rows_and_its_text(tmp_path):
    book = openpyxl.Workbook()
    rows = [
        ["Cases"],
        [],
        ["A", "B", "note", "n"],
        [1, 0, "x", 120],
        [0, 1, "y", 80],
        [1, 1, "z", 35],
    ]
    for row in rows:
        book.active.append(row)
    book.active["C4"].value, book.active["C4"].data_type = "=1+1", "s"
    book.save(tmp_path / "d.xlsx")
    files = Inputs({"d.xlsx": tmp_path / "d.xlsx"}).altered([BY_NAME["large"]])
    sheet = openpyxl.load_workbook(io.BytesIO(files["d.xlsx"])).active
    assert [cell.value for cell in sheet["D"]] == [None, None, "n", 120_000, 80_000, 35_000]
    assert (sheet["A1"].value, sheet["C4"].data_type) == ("Cases", "s")


def test_a_slow_script_gets_every_change_in_fewer_runs(tmp_path):
    (tmp_path / "d.csv").write_text(CELLS, "utf-8")
    (tmp_path / "d.rds").write_bytes(b"\x1f\x8b\0")
    inputs = Inputs({name: tmp_path / name for name in ("d.csv", "d.rds")})
    assert inputs.unread == ["d.rds"]
    for most, count in ((0, 1), (3, 3), (99, len(IN_KIND))):
        groups = inputs.groups(most)
        assert (len(groups), [x for group in groups for x in group]) == (count, list(IN_KIND))
