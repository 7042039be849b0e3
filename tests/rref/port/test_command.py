"""`rref port` from the command line, and the files that it writes."""

import contextlib
import io
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pycrr.compat import base
from rref.cli import main
from rref.errors import RecordingError
from rref.port import assert_port_agrees
from rref.port.figures import figures_of, numbers_in

NO_R = {**os.environ, "PATH": "", "R_HOME": ""}
SAMPLES = Path(__file__).parent / "samples"
THIS_YEAR = "A,B,C,n\n1,0,0,300\n0,1,0,200\n1,1,0,240\n0,0,1,150\n1,0,1,76\n0,1,1,50\n1,1,1,60\n"
NEXT_YEAR = "A,B,C,n\n1,0,0,300\n0,1,0,200\n1,1,0,100\n0,0,1,150\n1,0,1,76\n0,1,1,200\n1,1,1,100\n"
CHOICE = """# The model is chosen from the data
d <- read.csv(commandArgs(TRUE)[1])
pairs <- c("A:B", "A:C", "B:C")
fits <- lapply(pairs, function(p) glm(reformulate(c("A", "B", "C", p), "n"), poisson, d))
best <- fits[[which.min(sapply(fits, AIC))]]
total <- sum(d$n) + exp(coef(best)[1])
cat("<b>total</b>", total, "\\n")
write.csv(data.frame(total, once = sum(d$n[d$A + d$B + d$C == 1])), "total.csv")
plot(d$n)
main <- glm(n ~ A + B + C, poisson, d)
spread <- fivenum(d$n)
print(spread[5] / total)
lists <- data.frame(name = c("A", "B"), colour = rainbow(2))
data(VADeaths)
sums <- colSums(VADeaths)
ages <- rownames(VADeaths)
lists$fill <- c(viridisLite::viridis(1), RColorBrewer::brewer.pal(3, "Set1")[1])
"""


def port(script, out, *flags):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        status = main(["port", str(script), "--out", str(out), "--json", *flags])
    return status, json.loads(printed.getvalue())


def python(*words, cwd=None, env=None):
    command = [sys.executable, *map(str, words)]
    return subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)


@pytest.fixture(scope="module")
def choice(r, tmp_path_factory):
    home = tmp_path_factory.mktemp("choice")
    for name, text in {"data/lists.csv": THIS_YEAR, "code/choice.R": CHOICE, "out/own": ""}.items():
        (home / name).parent.mkdir()
        (home / name).write_text(text)
    flags = ["--cwd", str(home), "--html", str(home / "out/report.html"), "--strict"]
    return *port(home / "code/choice.R", home / "out", *flags, "--", "data/lists.csv"), home


@pytest.mark.live
class TestAChoiceFromTheData:
    def test_the_report_counts_figures_and_names_what_blocks_the_rest(self, choice):
        status, report, _ = choice
        assert (status, report["summary"]["differs"], report["recomputed"]) == (2, 0, 2)
        assert [figure["line"] for figure in report["figures"]] == [7, 8, 12]
        assert report["figures"][2]["blocked_by"]["line"] == 11
        assert "no rule for fivenum" in report["figures"][2]["reason"]
        assert (report["needs_r"], report["figures"][2]["needs_r"]) == (1, True)
        assert [(x["line"], x["in_r"]) for x in report["not_ported"]] == [(9, False), (11, True)]
        assert [call["line"] for call in report["calls"]] == [4, 4, 4, 10]
        assert not any(cell["table"].startswith("line 12") for cell in report["cells"])
        assert any("resampled" in cell["table"] for cell in report["cells"])
        assert any("COPIED" in note for note in report["notes"])

    def test_the_second_run_leaves_the_users_files_alone(self, choice, r):
        written = (choice[2] / "total.csv").read_text()
        assert written.endswith(",650\n")
        assert (choice[2] / "data/lists.csv").read_text() == THIS_YEAR
        assert (choice[2] / "out/own").exists()
        assert "<b>total" not in (choice[2] / "out/report.html").read_text("utf-8")

    def test_next_year_it_chooses_again_and_runs_in_r_what_has_no_rule(self, choice, tmp_path, r):
        (tmp_path / "data").mkdir()
        (tmp_path / "data/lists.csv").write_text(NEXT_YEAR)
        code = CHOICE.replace("commandArgs(TRUE)[1]", "'data/lists.csv'").partition("cat(")[0]
        theirs = r.run(code + "unname(c(total, max(d$n) / total))", folder=tmp_path).value
        words = choice[2] / "out/ported.py", "--inputs", tmp_path, "--outputs", tmp_path
        done = python(*words)
        assert list(map(float, re.findall(r"[\d.]+", done.stdout))) == pytest.approx(theirs)
        without_r = python(*words, env=NO_R)
        assert (without_r.returncode, len(without_r.stdout.splitlines())) == (1, 1)
        assert "Stopped at line 11" in without_r.stderr
        assert "needs R" in without_r.stderr

    def test_its_own_inputs_need_no_r_and_any_variable_can_be_shown(self, choice, tmp_path):
        words = choice[2] / "out/ported.py", "--outputs", tmp_path, "--show"
        done = python(*words, "spread", env=NO_R)
        assert (done.returncode, done.stdout.split()[-6:]) == (
            0,
            ["spread:", "50", "68", "150", "220", "300"],
        )
        assert "no variable spraed" in python(*words, "spraed", env=NO_R).stderr

    def test_the_report_says_what_each_change_in_kind_led_to(self, choice):
        outcomes = {x["change"]: x["outcome"] for x in choice[1]["alterations"]}
        assert outcomes["text among numbers"] == "stops"
        assert outcomes["resampled inputs"] == "agrees"
        tried = ", ".join(outcomes)
        for change in ("shuffled", "empty overlap", "extra column", "blank count", "thousand"):
            assert change in tried
        assert "differs" not in outcomes.values()

    def test_it_reads_as_the_script_and_keeps_estimates(self, choice, capsys):
        path = choice[2] / "out/ported.py"
        assert "# The model is chosen from the data" in path.read_text("utf-8")
        assert (
            python(
                "-m", "ruff", "check", "--isolated", "--no-cache", path, cwd=path.parent
            ).returncode
            == 0
        )
        ported = runpy.run_path(str(path))
        assert ported["lists"]["colour"].tolist() == ["#FF0000", "#00FFFF"]
        assert (ported["sums"].iloc[0], ported["ages"][0]) == (pytest.approx(163.7), "50-54")
        assert ported["ESTIMATES"] == {"line 10: glm": ported["main"]}
        theirs = next(
            x["expected"]
            for x in choice[1]["cells"]
            if x["cell"] == "number 1" and x["table"].startswith("line 7")
        )
        assert float(capsys.readouterr().out.split()[1]) == pytest.approx(theirs)

    def test_the_written_test_passes_and_can_fail(self, choice, tmp_path):
        out = shutil.copytree(choice[2] / "out", tmp_path / "moved")
        for inputs in ("inputs", *(x["folder"] for x in choice[1]["alterations"])):
            assert_port_agrees(out, inputs)
        source = (out / "ported.py").read_text("utf-8")
        frozen = re.sub(r"(?m)^total = .*", "total = 1026.0 + 50 + np.exp(best_intercept)", source)
        intercept = "best_intercept = 0\nd = base.read_csv"
        for wrong in (frozen.replace("d = base.read_csv", intercept), source.replace(" + C", "")):
            (out / "ported.py").write_text(wrong, "utf-8")
            with pytest.raises(AssertionError, match="disagree with R"):
                assert_port_agrees(out)
        total = runpy.run_path(str(choice[2] / "out/ported.py"))["total"]
        (out / "ported.py").write_text(re.sub(r"(?m)^total = .*", f"total = {total}", source))
        assert_port_agrees(out)
        with pytest.raises(AssertionError, match="line 6: total"):
            assert_port_agrees(out, "resampled")

    def test_the_written_test_fails_if_a_guard_is_taken_out(self, choice, tmp_path, monkeypatch):
        out = shutil.copytree(choice[2] / "out", tmp_path / "moved")
        monkeypatch.setitem(base.OVERRIDES, "inputs", out / "altered/text-among-numbers")
        with pytest.raises(base.NotPorted, match="n now holds text"):
            runpy.run_path(str(out / "ported.py"))
        (out / "ported.py").write_text("print('total 1')")
        with pytest.raises(AssertionError, match="now goes on"):
            assert_port_agrees(out, "altered/text-among-numbers")

    def test_a_later_format_is_refused(self, tmp_path, choice):
        (tmp_path / "r_results.json").write_text('{"port_version": 99}')
        with pytest.raises(RecordingError, match="Upgrade"):
            assert_port_agrees(tmp_path)

    @pytest.mark.slow
    def test_pytest_runs_the_written_test(self, choice):
        count = len(choice[1]["alterations"]) + 1
        assert f"{count} passed" in python("-m", "pytest", "out", cwd=choice[2], env=NO_R).stdout


@pytest.mark.slow
@pytest.mark.live
@pytest.mark.parametrize(
    "detour",
    [
        "h <- hist(d$n, plot = FALSE); print(h$counts)",
        "dput(d, 'd.txt'); print(sum(dget('d.txt')$n))",
        "e <- new.env(); keep <- function() e$n <- d$n; keep(); print(sum(e$n))",
    ],
)
def test_no_detour_through_r_gives_a_stale_number(tmp_path, detour, r):
    (tmp_path / "lists.csv").write_text(THIS_YEAR)
    (tmp_path / "a.R").write_text(f"d <- read.csv('lists.csv')\nprint(nrow(d))\n{detour}\n")
    assert port(tmp_path / "a.R", tmp_path / "out")[1]["recomputed"] == 1
    (tmp_path / "lists.csv").write_text(NEXT_YEAR)
    done = python(tmp_path / "out/ported.py", "--inputs", tmp_path)
    theirs = r.run("source('a.R')", folder=tmp_path).output
    assert numbers_in(figures_of(done.stdout)) == numbers_in(figures_of(theirs))


@pytest.mark.live
def test_a_document(tmp_path):
    status, report = port(SAMPLES / "report.Rmd", tmp_path)
    assert (status, [call["line"] for call in report["calls"]]) == (0, [33, 36])
    assert [(x["line"], x["status"]) for x in report["figures"]] == [(36, "recomputed")]
    assert report["failures"] == ["The script failed at line 32: shown in the document"]
    assert [x["line"] for x in report["not_ported"] if "not run" in x["reason"]] == [17, 21]


@pytest.mark.live
def test_other_draws_are_labelled_and_a_script_that_stops_is_no_success(tmp_path, capsys):
    (tmp_path / "a.R").write_text("set.seed(1)\nmean(rgamma(4000, 3))\nlibrary(notInstalled)\n")
    status, report = port(tmp_path / "a.R", tmp_path / "out")
    (cell,) = [cell for cell in report["cells"] if cell["verdict"] == "match"]
    assert (status, report["finished"], report["figures"][0]["random"]) == (2, False, True)
    assert "Monte Carlo" in cell["reason"]
    assert 0.05 < cell["tolerance"] < 0.3  # the mean's standard error is 0.027
    assert "failed at line 3" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.live
def test_a_script_that_is_all_r_is_ported_and_one_without_a_result_is_not(tmp_path):
    (tmp_path / "all.R").write_text("MASS::huber(c(1, 2, 9))$mu")
    status, report = port(tmp_path / "all.R", tmp_path / "all")
    assert (status, report["summary"]["match"], report["needs_r"]) == (0, 0, 1)
    assert "R package MASS, which pycrr lacks" in report["figures"][0]["reason"]
    (tmp_path / "none.R").write_text("plot(1)")
    assert port(tmp_path / "none.R", tmp_path / "out")[0] == 2
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        pytest.param("census", marks=pytest.mark.live),
        pytest.param("registers", marks=pytest.mark.live("Rcapture")),
        pytest.param("sparse", marks=pytest.mark.live("Rcapture")),
        pytest.param("sites", marks=pytest.mark.live("Rcapture", "LCCR")),
        pytest.param("latent", marks=pytest.mark.live("LCCR")),
    ],
)
def test_no_cell_of_a_sample_differs(name, tmp_path):
    status, report = port(SAMPLES / f"{name}.R", tmp_path)
    assert (status, report["summary"]["differs"]) == (0, 0)
    assert_port_agrees(tmp_path)


@pytest.mark.parametrize(
    ("script", "flags", "words"),
    [
        ("registers-glm.R", [], "add --force"),
        ("absent.R", ["--force"], "Cannot read"),
        ("registers.csv", ["--force"], "not an R script"),
        ("registers-glm.R", ["--force", "--timeout", "0"], "positive number"),
        ("registers-glm.R", ["--force", "--cwd", "absent"], "no folder"),
        ("registers-glm.R", ["--force", "--calls", "2"], "6 or more"),
        ("registers-glm.R", ["--force", "--html", "absent/page.html"], "folder that exists"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(tmp_path, capsys, script, flags, words):
    (tmp_path / "ported.py").write_text("edited")
    assert port(SAMPLES / script, tmp_path, *flags)[0] == 2
    assert words in capsys.readouterr().err
    assert (tmp_path / "ported.py").read_text() == "edited"


def test_a_file_is_no_folder(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert port(SAMPLES / "registers-glm.R", tmp_path / "file" / "out")[0] == 2
    assert "Cannot write in" in capsys.readouterr().err


def test_without_r(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("R_HOME", raising=False)
    assert port(SAMPLES / "registers-glm.R", tmp_path)[0] == 3
