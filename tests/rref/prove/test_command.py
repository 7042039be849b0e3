"""`rref prove` from the command line."""

import json

import pytest

from rref.cli import main

TABLE = "site,n1,n2,m\neast,310,260,61\nnorth,412,180,83\n"
SCRIPT = """d <- read.csv("data/lists.csv")
cat("total", sum((d$n1 + 1) * (d$n2 + 1) / (d$m + 1) - 1), "\\n")
write.csv(d, "copy.csv")
"""
PORT = """import csv, shutil
rows = list(csv.DictReader(open("data/lists.csv")))
print(sum((int(x["n1"]) + 1) * (int(x["n2"]) + 1) / (int(x["m"]) + 1) - 1 for x in rows%s))
shutil.copy("data/lists.csv", "copy.csv")
"""


@pytest.fixture
def prove(tmp_path, capsys):
    home = tmp_path / "study"
    (home / "data").mkdir(parents=True)
    (home / "data/lists.csv").write_text(TABLE)
    (home / "a.R").write_text(SCRIPT)

    def run(source, *flags, name="port.py"):
        if source:
            (tmp_path / name).write_text(source)
        status = main(
            ["prove", str(home / "a.R"), str(tmp_path / name), "--json", *map(str, flags)]
        )
        assert sorted(x.name for x in home.rglob("*")) == ["a.R", "data", "lists.csv"]
        assert (home / "data/lists.csv").read_text() == TABLE
        return status, json.loads(capsys.readouterr().out)

    return run


@pytest.mark.live
def test_it_names_the_change_that_brings_out_a_fault(prove, tmp_path):
    (tmp_path / "next/data").mkdir(parents=True)
    (tmp_path / "next/data/lists.csv").write_text(TABLE.replace("61", "75"))
    status, report = prove(PORT % "[:2]", "--inputs", tmp_path / "next")
    outcomes = {x["change"]: x["outcome"] for x in report["alterations"]}
    assert (status, report["agrees"]) == (1, False)
    assert "a new label" in report["first_difference"]["change"]
    assert report["first_difference"]["figure"].startswith("line 2")
    assert outcomes[f"the files in {tmp_path / 'next'}"] == outcomes["resampled inputs"] == "agrees"


@pytest.mark.slow
@pytest.mark.live
def test_a_right_port_may_stop_on_altered_inputs_but_not_on_the_real_ones(prove, tmp_path):
    status, report = prove(PORT % "", "--html", tmp_path / "page.html")
    assert (status, (tmp_path / "page.html").exists()) == (0, True)
    assert "stops" in [x["outcome"] for x in report["alterations"]]
    status, report = prove("raise KeyError('n1')")
    assert (status, "KeyError" in report["first_difference"]["difference"]) == (1, True)


@pytest.mark.slow
@pytest.mark.live
def test_a_port_that_rref_wrote_passes_until_a_number_is_frozen(prove, tmp_path, capsys):
    main(["port", str(tmp_path / "study/a.R"), "--out", str(tmp_path / "out")])
    (tmp_path / "study/copy.csv").unlink()
    capsys.readouterr()
    assert prove("", name="out/ported.py")[0] == 0
    source = (tmp_path / "out/ported.py").read_text()
    frozen = source.replace(
        'INPUTS / "data/lists.csv"', repr(str(tmp_path / "study/data/lists.csv"))
    )
    assert (
        prove(frozen, name="out/ported.py")[1]["first_difference"]["change"] == "resampled inputs"
    )


def test_the_files_must_come_in_their_order(tmp_path, capsys):
    (tmp_path / "a.R").write_text("1")
    assert main(["prove", str(tmp_path / "a.R"), str(tmp_path / "a.R")]) == 2
    assert "is no Python file" in capsys.readouterr().err
