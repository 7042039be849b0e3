"""Reading scripts, and writing names and text that stay what they were."""

import ast

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pycrr.errors import DataError
from rref.port.code import Code, formatted, literal
from rref.port.figures import figures_of, number_cell, numbers_in, paired
from rref.port.scope import Names
from rref.port.script import read_script
from rref.port.syntax import Node
from rref.port.translator import Facts, Translator

TEXT = st.text("ab é\"',{}\\\n#`", max_size=6)


@given(st.sets(st.text(max_size=5) | st.sampled_from(["np", "lambda", "a.b", "a_b"]), max_size=6))
def test_each_of_rs_names_gets_a_safe_one_of_its_own(words):
    names, space = Names(words, ["np"]), {}
    exec("\n".join(f"{names[word]} = 1" for word in words), {}, space)
    assert len(space.keys() - {"np"}) == len(words)


@given(TEXT, TEXT)
def test_text_stays_text(before, after):
    assert ast.literal_eval(literal(before)) == before
    assert eval(formatted([before, (Code("x"), ".1f"), after]), {"x": 2}) == f"{before}2.0{after}"


def test_only_figures_are_numbers():
    printed = "[1] 12.5 -3e-04\n     [,1]\n[1,] Inf\nc1:c2 <2e-16\n<environment: 0x55>\n"
    assert numbers_in(figures_of(printed)) == ["12.5", "-3e-04", "Inf"]


@pytest.mark.parametrize(
    ("ours", "theirs", "verdict"),
    [
        (304.316, "304.315", "match"),
        (304.3159, "304.315", "differs"),
        (304.317, "304.315", "differs"),
        (304.4, "304.3", "differs"),
        (30432.0, "30431", "differs"),
    ],
)
def test_only_two_long_rounded_numbers_may_be_neighbours(ours, theirs, verdict):
    assert number_cell("", 0, ours, theirs, "r-live", 1e-6).verdict == verdict


def test_each_of_our_numbers_answers_for_one_of_rs():
    assert paired([7.0, 2.04], ["2.0", "7", "7"], 1e-6) == [1, 0, None]
    assert paired([13.0, 10.0], ["10.4", "8"], 1e-6, [3, 2.5]) == [0, 1]
    assert paired([10.0, 13.0], ["10.4", "8"], 1e-6, [2.5, 3]) == [1, 0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_scripts_as_editors_save_them(tmp_path, encoding):
    (tmp_path / "a.r").write_bytes("décès <- 1\r\nb".encode(encoding))
    assert read_script(tmp_path / "a.r").chunks[0].code == "décès <- 1\nb"


def test_one_line_in_another_encoding_spoils_no_other(tmp_path):
    (tmp_path / "a.R").write_bytes("# été\n".encode("cp1252") + "décès".encode())
    assert read_script(tmp_path / "a.R").chunks[0].code == "# été\ndécès"


def test_a_binary_file_is_refused(tmp_path):
    (tmp_path / "a.R").write_bytes(b"RDX3\0\0")
    with pytest.raises(DataError, match="not text"):
        read_script(tmp_path / "a.R")


def test_quarto_options(tmp_path):
    lines = ["---", "execute:", "  eval: false", "params:", "  years: [1, 2] # both", "---"]
    lines += ["```{r}", "#| label: fit", "#| eval: !expr n > 1", "a", "```", "See `{r} b`."]
    lines += ["````{r my-label, child='other.qmd'}", "```", "````"]
    (tmp_path / "a.qmd").write_text("\n".join(lines))
    script = read_script(tmp_path / "a.qmd")
    assert (script.defaults, script.params) == ({"eval": False}, {"years": [1, 2]})
    found = [(chunk.line, chunk.options) for chunk in script.chunks]
    assert found == [(8, "eval = n > 1"), (12, "eval = TRUE"), (14, "eval = FALSE")]


@pytest.mark.parametrize(
    "name",
    ["kable_styling", "kable_classic", "kable_minimal", "kable_paper", "column_spec", "row_spec"],
)
def test_styling_leaves_a_table_as_it_is(name):
    call = Node("call", name, (Node("character", "the table"), Node("name", "unset", label="bold")))
    assert Translator([], Facts(), str).code(call).constant == "the table"
