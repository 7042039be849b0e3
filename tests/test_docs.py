"""The manual's examples run and print what it shows, and its links lead somewhere."""

import re
import shutil

import pytest

from tools.manual import DOCS, PAGES, ROOT, commands, data, examples, functions

REMEDY = "The manual is stale. Run `make examples`, and read the text around what changes."
# The README repeats the first page's example, so a quick test covers that too.
SLOW = {
    ROOT / "README.md": [pytest.mark.slow],
    DOCS / "guides/planning.md": [pytest.mark.slow],
    DOCS / "guides/porting.md": [pytest.mark.slow, pytest.mark.live],
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def having(language):
    return [
        pytest.param(page, id=page.relative_to(ROOT).as_posix(), marks=SLOW.get(page, ()))
        for page in PAGES
        if blocks(page, language)
    ]


@pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")
@pytest.mark.parametrize("page", having("python"))
def test_python_examples_run(page, tmp_path, monkeypatch):
    from matplotlib import pyplot

    shutil.copytree(DOCS / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    names = {"__name__": "example"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    pyplot.close("all")
    assert len(names) > 2


@pytest.mark.parametrize("page", having("console"))
def test_outputs_and_pictures_are_fresh(page):
    assert list(examples.stale(page)) == [], REMEDY


def test_a_wrong_figure_and_a_wrong_picture_are_found(tmp_path):
    page = tmp_path / "page.md"
    command = "pycrr sensitivity --totals 150,75,31 --plot odds-ratio.png"
    page.write_text(f"```console\n$ {command}\nSensitivity\n\nObserved 195\n\n...\n```\n")
    found = examples.stale(page)
    assert set(found) == {page, DOCS / "pictures" / "odds-ratio.png"}
    assert re.search(rb"Observed +194", found[page])


@pytest.mark.parametrize(
    ("old", "new", "random", "expected"),
    [
        ("size 1,238.8", "size  1,238.9", False, True),
        ("size 1,238.8", "size 1,239.0", False, False),
        ("size 1,238.8", "missed 1,238.8", False, False),
        ("p = 1.6e-15", "p = 1.6e-14", False, False),
        ("up to 1,366", "up to 1,401", True, True),
        ("up to 1,366", "up to 1,600", True, False),
        ("4 methods", "3 methods", True, False),
    ],
)
def test_outputs_may_differ_only_by_rounding_or_chance(old, new, random, expected):
    assert examples.same(old, new, random=random) is expected


def test_bold_figures_in_the_text_come_from_the_output():
    for page in PAGES:
        if output := "".join(blocks(page, "console")):
            quoted = re.findall(r"\*\*([\d,.]+)\*\*", page.read_text("utf-8"))
            assert set(quoted) <= set(re.findall(r"\d[\d,.]*\d", output)), page


def test_the_example_files_are_those_shown():
    for name, text in data.files().items():
        assert (DOCS / "examples" / name).read_text("utf-8") == text, REMEDY
    for name, page, language in [
        ("cases.csv", "index.md", None),
        ("visits.csv", "guides/one-list.md", "text"),
        ("claims.toml", "guides/published-tables.md", "toml"),
        ("analysis.R", "guides/porting.md", "r"),
    ]:
        if language:
            shown = blocks(DOCS / page, language)[0]
        else:
            rows = re.findall(r"^\| ((?:id|P\d+) .*) \|$", (DOCS / page).read_text("utf-8"), re.M)
            shown = "\n".join(rows).replace(" | ", ",")
        assert shown
        assert (DOCS / "examples" / name).read_text("utf-8").startswith(shown)


@pytest.mark.parametrize("listing", [commands, functions])
def test_the_lists_of_commands_and_functions_are_fresh(listing):
    assert listing.PAGE.read_text("utf-8") == listing.page(), REMEDY


def test_links_lead_to_files():
    """`make docs` checks the anchors too, but does not see the README."""
    for page in PAGES:
        text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.S)
        targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
        assert [target for target in targets if not (page.parent / target).exists()] == [], page


def test_the_guides_stay_short():
    guides = [*DOCS.glob("*.md"), *DOCS.glob("guides/*.md")]
    assert sum(len(page.read_text("utf-8").split()) for page in guides) < 15_000
