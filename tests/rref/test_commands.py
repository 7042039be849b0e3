"""The commands verify, record and doctor, on a small suite of their own."""

import json
import os
import re
import sys
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import pytest

import pycrr
from rref import r_version
from rref.bridge import Session
from rref.bridge.session import R_SOURCES
from rref.cli import doctor, main
from rref.comparison import compare
from rref.context import Context
from rref.suites import SUITES

PUBLISHED = """
claims_version = 1
[[table]]
name = "Table 1"
data.counts = { "11" = 20, "10" = 60, "01" = 30 }
printed = { size = "200", missed = "90" }
"""


def against_r(context):
    out = context.r("missed", "n10 * n01 / n11", {"n11": 20, "n10": 60, "n01": 30})
    ours = pycrr.petersen({"11": 20, "10": 60, "01": 30}).missed
    yield from compare("Petersen", ours, out.value, out.reference)


@pytest.fixture
def demo(monkeypatch, tmp_path):
    """The checks of a suite `demo`, whose fixtures are in tmp_path."""
    (tmp_path / "published").mkdir()
    (tmp_path / "published/demo.toml").write_text(PUBLISHED)
    checks = [against_r]
    monkeypatch.setitem(SUITES, "demo", ())
    monkeypatch.setitem(sys.modules, "rref.suites.demo", SimpleNamespace(CHECKS=checks))
    monkeypatch.setattr("rref.context.Context", partial(Context, fixtures=tmp_path))
    return checks


def remove_r(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("R_HOME", raising=False)
    session = Session()
    monkeypatch.setattr("rref.bridge.shared_session", lambda: session)
    monkeypatch.setattr(
        "rref.context.Context", partial(Context, fixtures=tmp_path, session=session)
    )


@pytest.mark.live
def test_record_then_verify_with_and_without_r(demo, capsys, monkeypatch, tmp_path):
    assert main(["record", "demo"]) == 0
    capsys.readouterr()
    assert main(["verify", "demo", "--live", "--json", "--html", str(tmp_path / "out.html")]) == 0
    cells = json.loads(capsys.readouterr().out)["cells"]
    assert [cell["reference"] for cell in cells] == ["printed", "printed", "r-live"]
    assert "Petersen" in (tmp_path / "out.html").read_text("utf-8")

    remove_r(monkeypatch, tmp_path)
    assert main(["verify", "demo"]) == 0
    output = capsys.readouterr().out
    assert "Petersen  1 match (recorded R)" in output
    assert "R is not installed" in output


@pytest.mark.parametrize("arguments", [["verify", "demo", "--live"], ["record", "demo"]])
def test_without_r_a_command_that_needs_it_exits_3(demo, arguments, capsys, monkeypatch, tmp_path):
    remove_r(monkeypatch, tmp_path)
    assert main(arguments) == 3
    assert "rref doctor" in capsys.readouterr().err


def test_a_check_that_breaks_fails_the_run_and_the_rest_still_runs(demo, capsys):
    demo.append(lambda context: 1 / 0)
    assert main(["verify", "demo", "--recorded"]) == 1
    output = capsys.readouterr().out
    assert "missed.json does not exist" in output
    assert "ZeroDivisionError" in output
    assert "2 match, 0 explained, 2 differs" in output


@pytest.mark.live
def test_a_broken_run_deletes_no_recording(demo, tmp_path):
    assert main(["record", "demo"]) == 0
    demo[:] = [lambda context: 1 / 0]
    assert main(["record", "demo"]) == 1
    assert (tmp_path / "recorded/demo/missed.json").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["verify", "pele"], "neither a suite nor a file"),
        (["verify", "lost.toml"], "Cannot read lost.toml"),
        (["verify", "--listings", "lost"], "no folder lost"),
        (["verify", "--ntd", "lost.csv"], "no file lost.csv"),
        (["record", "pele"], "no suite 'pele'"),
    ],
)
def test_bad_input_exits_2(arguments, message, capsys):
    assert main(arguments) == 2
    assert message in capsys.readouterr().err


def test_a_folder_without_the_listing_is_bad_input(demo, capsys, tmp_path):
    demo[:] = [lambda context: context.listing("a", "appendix.R", "1").value]
    assert main(["verify", "demo", "--recorded", "--listings", str(tmp_path)]) == 2
    assert "appendix.R" in capsys.readouterr().err


def test_the_page_does_not_replace_a_claims_file(tmp_path):
    (tmp_path / "claims.toml").write_text(PUBLISHED)
    with pytest.raises(SystemExit, match="2"):
        main(["verify", "--html", str(tmp_path / "claims.toml")])
    assert (tmp_path / "claims.toml").read_text() == PUBLISHED


def findings(capsys):
    assert main(["doctor", "--json"]) == 0
    return {finding["name"]: finding for finding in json.loads(capsys.readouterr().out)["findings"]}


@pytest.mark.live
def test_the_doctor_finds_a_working_r(r, capsys):
    found = findings(capsys)
    assert (found["R"]["status"], found["rpy2"]["status"]) == ("ok", "ok")
    assert found["rref port"]["status"] == found["draws"]["status"] == "ok"
    assert r_version.r_version() in (r.version(), "devel")


@pytest.mark.live
@pytest.mark.parametrize("code", [".Internal(goneFromR())", "FALSE"])
def test_the_doctor_reports_an_internal_call_that_has_changed(code, capsys, monkeypatch):
    monkeypatch.setitem(doctor.INTERNALS, "goneFromR", code)
    found = findings(capsys)["rref port"]
    assert found["status"] == "broken"
    assert "goneFromR" in found["detail"]


@pytest.mark.live
def test_the_doctor_notices_the_two_signs_that_a_later_r_changes_in_rbinom(capsys, monkeypatch):
    monkeypatch.setattr("pycrr.rvalues.random.binomial._BY_PRODUCT", 10**9)  # the right signs
    found = findings(capsys)["draws"]
    assert found["status"] == "mismatched"
    assert found["detail"].endswith("for rbinom(n, 600, 0.5)")


def test_the_doctor_tries_every_internal_call_of_our_r_code():
    code = "".join(path.read_text("utf-8") for path in R_SOURCES.parent.rglob("*.R"))
    assert set(re.findall(r"\.Internal\(([\w.]+)", code)) == set(doctor.INTERNALS)


def test_the_doctor_says_how_to_install_r(capsys, monkeypatch, tmp_path):
    remove_r(monkeypatch, tmp_path)
    found = findings(capsys)["R"]
    assert found["status"] == "missing"
    assert "install" in found["fix"]


@pytest.mark.skipif(os.name != "posix", reason="Not run: the stand-in for R is a shell script.")
@pytest.mark.parametrize(
    ("r", "rpy2", "status", "wanted"),
    [
        ("4.2.2", "3.6.9", "mismatched", "rpy2==3.5.17"),
        ("4.4.3", None, "missing", "rpy2==3.5.17"),
        ("4.5.0", None, "missing", "rpy2>=3.6.7"),
        ("4.10.0", "3.5.17", "mismatched", "rpy2>=3.6.7"),
        ("4.2.2", "3.5.17", "broken", "rpy2==3.5.17"),
    ],
)
def test_the_doctor_names_the_rpy2_that_fits(
    r, rpy2, status, wanted, capsys, monkeypatch, tmp_path
):
    remove_r(monkeypatch, tmp_path)
    (tmp_path / "R").write_text(f"#!/bin/sh\necho 'R version {r} (2022-11-10)'\n")
    (tmp_path / "R").chmod(0o755)
    monkeypatch.setattr(Session, "problem", lambda self: "rpy2 could not start R.")
    monkeypatch.setattr(doctor, "_installed", lambda name: rpy2)
    found = findings(capsys)["rpy2"]
    assert found["status"] == status
    assert wanted in found["fix"]


@pytest.mark.skipif(os.name != "posix", reason="Not run: the stand-in for R is a shell script.")
def test_the_doctor_finds_the_newest_r_in_the_windows_registry(capsys, monkeypatch, tmp_path):
    for version in ("4.9.1", "4.10.0"):
        (tmp_path / version / "bin").mkdir(parents=True)
        (tmp_path / version / "bin/R").write_text(f"#!/bin/sh\necho 'R version {version}'\n")
        (tmp_path / version / "bin/R").chmod(0o755)
    versions = {name: {"InstallPath": str(tmp_path / name)} for name in ("4.10.0", "4.9.1")}

    def open_key(key, name):
        if name not in key:
            raise FileNotFoundError(name)
        return nullcontext(key[name])

    winreg = SimpleNamespace(
        HKEY_CURRENT_USER={},
        HKEY_LOCAL_MACHINE={r"Software\R-core\R": versions},
        OpenKey=open_key,
        QueryInfoKey=lambda key: (len(key), 0, 0),
        EnumKey=lambda key, i: list(key)[i],
        QueryValueEx=lambda key, name: (key[name], 1),
    )
    remove_r(monkeypatch, tmp_path)
    monkeypatch.setitem(sys.modules, "winreg", winreg)
    monkeypatch.setattr(Session, "problem", lambda self: "rpy2 is not installed.")
    monkeypatch.setattr(doctor, "_installed", lambda name: None)
    found = findings(capsys)
    assert found["R"]["detail"] == f"4.10.0 ({tmp_path}/4.10.0/bin/R)"
    assert "rpy2>=3.6.7" in found["rpy2"]["fix"]


def many_tables(context):
    for i in range(60):
        yield from compare(f"Table {i}", [0.5, 2, "a", None], [0.5, 2, "a", None], "r-live")


def test_a_long_report_is_cut_to_its_totals_unless_verbose(demo, capsys):
    demo[:] = [many_tables, lambda context: context.notes.extend(map(str, range(50))) or ()]
    assert main(["verify", "demo"]) == 0
    output = capsys.readouterr().out
    assert len(output.splitlines()) == 40
    assert "more lines of notes" in output
    assert "Printed numbers: 2 match\nEstimates from R: 60 match\n" in output
    assert "whole numbers): 180 match" in output
    assert main(["verify", "demo", "--verbose"]) == 0
    assert "Table 59" in capsys.readouterr().out


def test_a_cut_report_keeps_every_cell_that_differs(demo, capsys):
    demo[:] = [many_tables, lambda context: compare("Wrong", [1.5] * 50, [2.5] * 50, "r-live")]
    assert main(["verify", "demo"]) == 1
    output = capsys.readouterr().out
    assert output.count("pycrr 1.5, live R 2.5") == 50
    assert "Table 59" not in output


def test_json_counts_kinds_apart_and_marks_what_started_from_pycrr(demo, capsys):
    demo[:] = [lambda context: [replace(c, from_pycrr=True) for c in many_tables(context)][:2]]
    assert main(["verify", "demo", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert {kind: each["match"] for kind, each in report["kinds"].items()} == {
        "printed": 2,
        "estimate": 1,
        "structure": 1,
    }
    assert [cell.get("from_pycrr") for cell in report["cells"]] == [None, None, True, True]
    assert main(["verify", "demo"]) == 0
    assert "from pycrr's solution, not from its own start: 2 of these" in capsys.readouterr().out
