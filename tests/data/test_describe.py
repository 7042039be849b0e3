"""pycrr describe, and the plot of the overlap."""

import io
import json

import pytest
from data.tables import COUNTS, NAMES, TABLE, case_frame

import pycrr
from pycrr.cli import main
from pycrr.data.describe import describe
from pycrr.plots import overlap


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text(f"Annual report\n{TABLE}0,0,0,3\n")
    return str(path)


def test_counts():
    description = describe(case_frame(age=[30, None]))
    assert description.by_list["cases"].tolist() == [1250, 90, 63]
    assert description.by_list["alone"].tolist() == [1204, 52, 31]
    assert description.overlaps.loc["clinic"].tolist() == [1250, 29, 23]
    assert description.frequencies.to_dict() == {1: 1287, 2: 49, 3: 6}
    assert description.patterns.to_dict() == COUNTS
    assert description.covariates.loc["age"].tolist() == [1, "30", 671]
    assert description.hints == ()


def test_hints():
    assert "c1 and c3" in describe({"110": 3, "011": 4}).hints[0]
    declared = pycrr.datasets.load("ntd-simulated")
    assert describe(declared).hints == ()
    hints = describe(declared.to_frame().fillna(0)).hints
    assert "'R3' has no case where Year is 1988, 1989, 1990, 1991; list 'R4'" in hints[0]


def test_names_stay_text_in_jupyter():
    page = describe(pycrr.read({"10": 3, "01": 4}, lists=["<b>", "<i>"]))._repr_html_()
    assert "&lt;b&gt;" in page
    assert "<b>" not in page


def test_command(path, capsys):
    assert main(["describe", path]) == 0
    out, err = capsys.readouterr()
    assert "clinic, lab, police" in out
    assert "1,342" in out
    assert "Annual report" in out
    assert (out + err).count("3 case(s) on no list") == 1


def test_json_and_plot(path, tmp_path, capsys):
    pytest.importorskip("matplotlib")
    assert main(["describe", path, "--json", "--plot", str(tmp_path / "overlap.png")]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["observed"], result["lists"], result["patterns"]) == (1342, list(NAMES), COUNTS)
    assert "on no list" in result["warnings"][0]
    assert (tmp_path / "overlap.png").read_bytes().startswith(b"\x89PNG")


def test_standard_input_and_a_name_with_a_comma(monkeypatch, capsys):
    text = TABLE.replace("lab", '"lab, north"')
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    assert main(["describe", "-", "--lists", 'police, "lab, north",clinic', "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["lists"] == ["police", "lab, north", "clinic"]


def test_bad_input_exits_with_2(path, capsys):
    assert main(["describe", path, "--count", "n"]) == 2
    assert "no column 'n'" in capsys.readouterr().err


def test_the_plot_shows_each_pattern():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    ax = overlap(pycrr.read(COUNTS, lists=["$a", "$\\b$", "c"]), ax=figure.add_subplot())
    figure.savefig(io.BytesIO())  # fails if a name is read as mathematics
    assert [bar.get_height() for bar in ax.patches] == sorted(COUNTS.values(), reverse=True)
    dark = ax.collections[2].get_offsets()
    assert len(dark) == sum(history.count("1") for history in COUNTS)
    assert dark[0].tolist() == [
        0,
        ax.get_yticks()[-3],
    ]  # the largest pattern is the first list alone
