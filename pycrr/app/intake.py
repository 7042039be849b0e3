"""The ways to start a study: files, pasted cells, typed counts and examples."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

from pycrr import datasets
from pycrr._files import FIXTURES
from pycrr._text import some
from pycrr.app.commands import as_texts
from pycrr.app.guard import MOST_UPLOAD, TOO_LARGE
from pycrr.app.workspace import Flags, Material, Study
from pycrr.data.capture import unused_name
from pycrr.data.upload import Upload
from pycrr.errors import DataError, LimitError

ROUNDS = 12  # rows of the form. More can be pasted
PATTERNS = sorted(product((1, 0), repeat=3), key=sum)[1:]


class Example(NamedTuple):
    """`content` is given if the data are made up; the others are bundled data sets."""

    title: str
    shape: str
    kind: str = "lists"
    flags: Flags | None = None
    content: str = ""


EXAMPLES = {
    "uk-trafficking": Example("Trafficking in the UK", "Five lists"),
    "meningitis-reconstructed": Example("Meningitis in Italy", "Four lists, reconstructed"),
    "dementia": Example("Dementia in South Carolina", "Three lists"),
    "polish-sex": Example("Polish nationals in the Netherlands", "Two lists, by sex"),
    "clinic-visits": Example(
        "Visits to a clinic",
        "One list, made up",
        "one-list",
        {"times": ("visits",), "count": ("people",)},
        "sex,visits,people\nfemale,1,212\nfemale,2,71\nfemale,3,24\nfemale,4,6\nfemale,5,2\n"
        "male,1,388\nmale,2,164\nmale,3,61\nmale,4,22\nmale,5,7\nmale,6,3\n",
    ),
    "pond": Example(
        "Fish in a pond",
        "Five rounds, made up",
        "rounds",
        {"caught": ("caught",), "recaptured": ("recaptured",)},
        "round,caught,recaptured\n1,48,0\n2,55,9\n3,61,10\n4,52,21\n5,58,20\n",
    ),
}


def upload(name: str, content: bytes) -> Upload:
    """A browser's file. Its name is only a label, so folders and control characters go."""
    name = re.split(r"[/\\]", name)[-1]
    return Upload("".join(x if x.isprintable() else " " for x in name).strip() or "data", content)


def from_files(files: Sequence[Upload], kind: str = "lists") -> Study:
    if not files:
        raise DataError("No file arrived. Choose one, or drop it on the page.")
    return Study(Material(some((file.name for file in files), most=3), tuple(files)), kind)


def from_paths(paths: Sequence[str]) -> Study:
    """The files that the command line names. No request leads here."""
    files = []
    for path in paths:
        try:
            with Path(path).expanduser().open("rb") as stream:
                content = stream.read(MOST_UPLOAD + 1)
        except OSError as error:
            raise DataError(f"Cannot open {path}: {error.strerror}. Check its name.") from error
        if len(content) > MOST_UPLOAD:
            raise LimitError(f"{path}: {TOO_LARGE}")
        files.append(upload(path, content))
    return from_files(files)


def from_example(name: str) -> Study:
    example = EXAMPLES[name]
    content, about = example.content.encode(), "These numbers are made up."
    if not content:
        content = (FIXTURES / "data" / f"{name}.csv").read_bytes()
        entry = datasets.catalog().loc[name.removesuffix("-reconstructed")]
        about = f"Source: {entry['citation']}"
    material = Material(example.title, (Upload(f"{name}.csv", content),), about, made=True)
    return Study(material, example.kind, example.flags or {})


def from_paste(text: str, kind: str = "lists") -> Study:
    if not text.strip():
        raise DataError("The box is empty. Copy the cells, with their headings, and paste them.")
    file = Upload("pasted.txt", text.encode())
    return Study(Material("Pasted data", (file,), made=True), kind)


def from_two_lists(form: Mapping[str, str]) -> Study:
    lists = _list_names(form, 2)
    first, second = (_count(form, f"count-{i}", f"the cases on {lists[i]}") for i in range(2))
    both = _count(form, "count-both", "the cases on both lists")
    if form.get("alone") == "yes":
        first, second = first + both, second + both
    elif both > min(first, second):
        raise DataError(
            f"There are {both:,} cases on both lists, but one list has only "
            f"{min(first, second):,}. Check the numbers, or say that they leave out those on both."
        )
    flags = as_texts({"totals": [first, second, both], "lists": lists})
    return Study(Material("Typed counts"), flags=flags)


def from_three_lists(form: Mapping[str, str]) -> Study:
    lists = _list_names(form, 3)
    count, rows = unused_name("count", lists), []
    for i, pattern in enumerate(PATTERNS):
        on = " and ".join(name for name, mark in zip(lists, pattern, strict=True) if mark)
        rows.append([*pattern, _count(form, f"count-{i}", f"the cases on just {on}")])
    flags = as_texts({"lists": lists, "count": count})
    return Study(_table("counts.csv", [[*lists, count], *rows]), flags=flags)


def from_rounds(form: Mapping[str, str]) -> Study:
    filled = {
        role: [i for i in range(1, ROUNDS + 1) if form.get(f"{role}-{i}", "").strip()]
        for role in ("caught", "recaptured")
    }
    roles = [role for role, rounds in filled.items() if rounds or role == "caught"]
    form = {**form, "recaptured-1": form.get("recaptured-1") or "0"}  # none is marked yet
    rows = [
        [i, *(_count(form, f"{role}-{i}", f"the number {role} in round {i}") for role in roles)]
        for i in range(1, max([1, *filled["caught"], *filled["recaptured"]]) + 1)
    ]
    material = _table("rounds.csv", [["round", *roles], *rows])
    return Study(material, "rounds", {role: (role,) for role in roles})


def _list_names(form: Mapping[str, str], count: int) -> list[str]:
    lists = [" ".join(form.get(f"name-{i}", "").split()) or "ABC"[i] for i in range(count)]
    if len(set(lists)) < count:
        raise DataError("Two lists have the same name. Give each its own.")
    return lists


def _count(form: Mapping[str, str], field: str, what: str) -> int:
    """1,200 and 1.200 mean different things in different countries, so neither is guessed at."""
    if not re.fullmatch(r"[0-9]{1,15}", text := form.get(field, "").strip()):
        found = f"Cannot read {text!r:.40} as" if text else "There is no number for"
        raise DataError(f"{found} {what}. Type digits alone, such as 1200, or 0 for none.")
    return int(text)


def _table(name: str, rows: Iterable[Iterable[object]]) -> Material:
    csv.writer(text := io.StringIO()).writerows(rows)
    return Material("Typed counts", (Upload(name, text.getvalue().encode()),), made=True)
