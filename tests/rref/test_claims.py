"""Claims files: their forms, their errors, the plugin and the first file that `--save` writes."""

import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

import pycrr
from pycrr.errors import PycrrError
from pycrr.toolkit import Analysis, Claimed, write_claims
from rref.cells import SLOW
from rref.claims import schema
from rref.claims.load import load_claims, load_tables
from rref.cli import main
from rref.errors import ClaimsError

# 60 * 30 / 20 = 90 are missed, with the variance 80 * 50 * 60 * 30 / 20^3 = 900 for the size.
CLAIMS = """
claims_version = 1
data = { counts = { "11" = 20, "10" = 60, "01" = 30 }, lists = ["A", "B"] }

[[table]]
name = "Text"
printed = { size = "200", "params[A]" = "-0.405", "by_stratum[all, missed]" = "90.0" }

[[table]]
name = "Table 1"
interval = { method = "wald" }
columns = [
  { label = "N", quantity = "size" },
  { label = "SE", quantity = "size_se" },
  { label = "Up to", quantity = "upper" },
]
rows = [
  { label = "Petersen", estimator = "petersen", printed = ["200.0", "30.0", "258.8"] },
  { label = "Chapman", estimator = "chapman", printed = ["195.7", "", ""] },
  { label = "Other", unavailable = "Not published.", printed = ["", "1", ""] },
]
"""


@pytest.fixture
def write(tmp_path):
    def make(text, name="claims.toml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return make


@pytest.fixture
def verify(write, capsys):
    def run(text):
        status = main(["verify", str(write(text)), "--json"])
        return status, json.loads(capsys.readouterr().out)

    return run


def test_true_claims_pass(verify):
    status, report = verify(CLAIMS)
    assert report["summary"] == {"match": 7, "explained": 0, "differs": 0, "unavailable": 1}
    assert status == 0
    keys = {"suite", "table", "cell", "value", "expected", "tolerance", "verdict", "reference"}
    assert all(keys <= cell.keys() for cell in report["cells"])


def test_a_wrong_last_digit_fails(verify):
    status, report = verify(CLAIMS.replace("195.7", "195.8"))
    assert status == 1
    assert [c["cell"] for c in report["cells"] if c["verdict"] == "differs"] == ["Chapman, N"]


def test_a_misprint_can_be_explained(verify):
    why = 'reason = "Digits swapped.", held_to = "195.714", source = "110 + 1800/21"'
    status, report = verify(
        CLAIMS.replace('"195.7"', f'{{printed = "159.7", explained = {{{why}}}}}')
    )
    assert (status, report["summary"]["explained"]) == (0, 1)


def test_a_claim_whose_estimate_does_not_exist_differs(verify):
    status, report = verify(CLAIMS.replace('"11" = 20', '"11" = 0'))
    assert status == 1
    assert "no estimate" in report["cells"][0]["reason"]
    assert any("do not overlap" in note for note in report["notes"])


@pytest.mark.parametrize(
    ("fit", "printed"),
    [
        ('estimator = "multiplier"\noptions = {register = 80, sample = 50, overlap = 20}', "200.0"),
        ('estimator = "petersen"\noptions = {odds_ratio = 2}', "290.0"),
        ('estimator = "sensitivity"\noptions = {term = "A:B", odds_ratio = 0.5}', "155.0"),
        ('model = "[1,2]"\nscale = 0.001', "0.2000"),
        ('estimator = "latent_class"\noptions = {classes = 1, conditional = true}', "200.0"),
        (  # one trait is H1, which fits these counts exactly: 10 * 20^3 / 10^3 = 80 are missed
            'estimator = "rasch"\noptions = {traits = {t = ["c1", "c2", "c3"]}}\ndata.counts = '
            '{"111" = 10, "110" = 10, "101" = 10, "011" = 10, "100" = 20, "010" = 20, "001" = 20}',
            "180.0",
        ),
    ],
)
def test_every_estimator_can_be_claimed(verify, fit, printed):
    head = CLAIMS.split("[[table]]")[0]
    status, report = verify(f'{head}[[table]]\nname = "T"\n{fit}\nprinted.size = "{printed}"')
    assert (status, report.get("summary", report).get("match")) == (0, 1), report


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("claims_version = 1", "", "not a claims file"),
        ("claims_version = 1", "claims_version = 2", "reads version 1"),
        ("claims_version = 1", "claims_version = true", "whole number"),
        ("interval =", "intervall =", "unknown key 'intervall'. Did you mean 'interval'"),
        ("lists =", "list =", "unknown key 'list'"),
        ('label = "Other"', 'lable = "Other"', "unknown key 'lable'"),
        ('"195.7"', "195.7", "in quotes"),
        ('"195.7"', '"195,7"', "'Chapman', 'N': '195,7' is not a printed number"),
        ('"195.7", "",', '"195.7",', "2 numbers for 3 columns"),
        ('"Chapman"', '"Petersen"', "2 rows are called"),
        ('"Text"', '"Table 1"', "2 tables are called"),
        (', quantity = "size" ', "", "nothing says what this number is"),
        ('"chapman"', '"read"', "unknown estimator"),
        ('"chapman"', '"chapman", model = "A"', "takes no `model`"),
        ('"chapman"', '"multiplier"', "needs the option 'register'"),
        ('"chapman"', '"latent_class", options = {n_jobs = 9}', "unknown option"),
        ('"chapman"', '"chapman", options = {lists = 3}', "'Chapman'"),
        ('"size_se"', '"summary"', "unknown quantity"),
        ('"size_se"', '"__class__"', "not a quantity"),
        ('"size_se"', '"estimator"', "not a number"),
        ("params[A]", "params", "Name one"),
        ("params[A]", "params[Z]", "unknown element of params 'Z'"),
        ("{ counts", '{ dataset = "dementia", counts', "exactly one of"),
        ('counts = { "11" = 20, "10" = 60, "01" = 30 }', 'file = "lost.csv"', "lost.csv"),
        ('"Not published."', '""', "Give the reason"),
        ("[[table]]", "[[table", "TOML"),
    ],
)
def test_a_fault_is_named_with_its_place(verify, old, new, message):
    assert old in CLAIMS
    status, report = verify(CLAIMS.replace(old, new))
    assert status == 2
    assert message in report["error"]["message"]
    assert "claims.toml" in report["error"]["message"]


def test_a_model_is_never_run_as_code(verify, tmp_path):
    trace = (tmp_path / "ran").as_posix()
    for model in (f"A + I(open('{trace}', 'w'))", f"A + {{open('{trace}', 'w')}}"):
        assert verify(CLAIMS.replace('name = "Text"', f'name = "Text"\nmodel = "{model}"'))[0] == 2
    assert not (tmp_path / "ran").exists()


def places(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


KEYS = st.sampled_from(sorted({*schema.TABLE, *schema.CELL, *schema.DATA, "odds_ratio", "level"}))
WORDS = st.sampled_from(["size", "lower", "petersen", "dementia", "A*B", "1", "", ".", "params[A]"])
VALUES = st.recursive(
    WORDS | st.text(max_size=5) | st.integers() | st.floats() | st.booleans() | st.dates(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=4,
)


def check_or_refuse(path):
    try:
        assert all(table.check() for table in load_claims(path))
    except PycrrError as error:
        assert path.name in str(error)  # noqa: PT017


@pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")
@pytest.mark.parametrize("examples", [150, pytest.param(10_000, marks=pytest.mark.slow)])
def test_a_mangled_file_gives_cells_or_a_named_error(write, examples):
    @settings(max_examples=examples)
    @given(st.data())
    def mangle(data):
        document = tomllib.loads(CLAIMS)
        node, key = data.draw(st.sampled_from(list(places(document))))
        action = data.draw(st.sampled_from(["delete", "replace", "add"]))
        if action == "delete":
            del node[key]
        else:
            added = action == "add" and isinstance(node, dict)
            node[data.draw(KEYS) if added else key] = data.draw(VALUES)
        check_or_refuse(write(tomli_w.dumps(document)))

    mangle()


@pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")
@given(st.integers(0, len(CLAIMS)), st.integers(0, 9), st.binary(max_size=4))
def test_mangled_bytes_give_cells_or_a_named_error(tmp_path, start, length, patch):
    path, text = tmp_path / "claims.toml", CLAIMS.encode()
    path.write_bytes(text[:start] + patch + text[start + length :])
    check_or_refuse(path)


def test_a_suite_supplies_what_the_file_cannot_state(write):
    text = """claims_version = 1
    [[table]]
    name = "T"
    columns = ["u", "v"]
    rows = [
      { label = "a", printed = ["1", "2"] },
      { label = "b", printed = ["", "4"], unavailable = "No." },
    ]
    """
    (table,) = load_tables(write(text))
    frame = pd.DataFrame([[1, 2], [3, 4]], ["a", "b"], ["u", "v"])
    for values in (frame, frame.to_numpy(), lambda row, column: frame.loc[row, column]):
        assert [cell.verdict for cell in table.check(values)] == ["match"] * 3
    verdicts = [cell.verdict for cell in table.check({("a", "u"): SLOW})]
    assert verdicts == ["unavailable", "differs", "unavailable"]
    assert table.numbers.loc["b", "v"] == table["b", "v"].value == 4
    with pytest.raises(ValueError, match="has no cell"):
        table.check({("a", "w"): 1})


def test_a_saved_file_verifies_from_anywhere_and_notices_changed_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "report").mkdir()
    cases = tmp_path / "cases é.csv"
    cases.write_text('"lab ""x""",B,n\n1,1,20\n1,0,60\n0,1,30\n', encoding="utf-8")
    fit = pycrr.loglinear(pycrr.read(cases, count="n"))
    claimed = [Claimed("Estimate", Analysis(), fit, fit.conf_int(), {})]
    write_claims("report/claims.toml", claimed, [cases.name], {"count": "n"})
    with pytest.raises(pycrr.errors.DataError, match="exists"):
        write_claims("report/claims.toml", claimed, [cases.name], {})
    monkeypatch.chdir("report")
    assert load_claims("claims.toml")[0]["size"].text == "200.0"
    assert main(["verify", "claims.toml"]) == 0
    cases.write_text(cases.read_text("utf-8").replace("60", "61"), encoding="utf-8")
    assert main(["verify", "claims.toml"]) == 1


def test_pytest_collects_claims_files_and_no_other_toml(write, tmp_path):
    write(CLAIMS.replace("195.7", "195.8"), "paper.toml")
    write('[tool.x]\nclaims_version = 1\nissuer = "x"', "claims.toml")
    write(CLAIMS.replace("interval", "intervall"), "broken.toml")
    (tmp_path / "windows.toml").write_text(CLAIMS.strip(), encoding="utf-16")
    options = ["-p", "rref.pytest_plugin", "-q", "--continue-on-collection-errors"]
    output = subprocess.run(
        [sys.executable, "-m", "pytest", *options],
        cwd=tmp_path,
        env={**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
    ).stdout
    assert "1 failed, 6 passed, 1 skipped, 2 errors" in output
    assert "Chapman, N: pycrr 195.7142857, printed 195.8" in output
    assert "unknown key 'intervall'" in output
    assert "Traceback" not in output


def test_the_plugin_and_the_help_load_no_numerical_library():
    script = """
import contextlib, sys, rref.pytest_plugin, rref.cli
with contextlib.suppress(SystemExit):
    rref.cli.main(["verify", "--help"])
sys.exit(bool({"numpy", "pandas", "rpy2"} & set(sys.modules)))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


def test_the_manuals_examples_verify(verify):
    manual = (Path(__file__).parents[2] / "docs/reference/claims.md").read_text("utf-8")
    examples = re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)
    assert [verify(example)[0] for example in examples] == [0, 0, 0]


@pytest.mark.parametrize(
    "options",
    [
        {"model": "Mth", "heterogeneity": "darroch"},
        {"model": "Mh", "max_captures": 3, "nonnegative": False},
        {"model": "Mb"},
        {"model": "Mt", "bias_correction": True},
    ],
)
def test_a_saved_closed_population_model_verifies(tmp_path, options):
    data, path = tmp_path / "cases.csv", tmp_path / "claims.toml"
    counts = [120, 90, 30, 80, 22, 25, 9, 60, 17, 12, 5, 14, 4, 6, 3]
    rows = [",".join([*f"{i:04b}"[::-1], str(n)]) for i, n in enumerate(counts, 1)]
    data.write_text("\n".join(["A,B,C,D,count", *rows]))
    fit = pycrr.capture_model(data, **options)
    claimed = Claimed("Estimate", Analysis("capture_model", options), fit, fit.conf_int(), {})
    write_claims(path, [claimed], [data], {})
    assert main(["verify", str(path)]) == 0


def test_a_bound_is_no_second_value(write):
    cell = '{ printed = "1", explained = { reason = "Wrong.", held_to = ">0", source = "Us." } }'
    with pytest.raises(ClaimsError, match="is a bound"):
        load_claims(write(CLAIMS.replace('size = "200"', f"size = {cell}")))


def test_a_file_in_which_nothing_is_compared_is_no_success(write, capsys):
    path = write(CLAIMS.replace("claims_version = 1", 'claims_version = 1\nunavailable = "Lost."'))
    assert main(["verify", str(path)]) == 2
    assert "Nothing was compared" in capsys.readouterr().out
