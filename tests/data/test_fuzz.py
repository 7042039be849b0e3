"""Random files. A sound one is read rightly or refused; a damaged one never gives a traceback."""

import csv
import io
import random
import re
import warnings
from collections import Counter
from pathlib import Path

import pytest
from data.tables import counts_of

import pycrr
from pycrr.data._reading import grid
from pycrr.data.describe import describe
from pycrr.errors import DataError, PycrrError, PycrrWarning

MARKS = [("1", "0"), ("1.0", "0.0"), ("TRUE", "FALSE"), ("yes", "no"), ("x", ""), ("1", ""), None]
NAMES = [list("ABCDE"), ["R1", "R2", "R3", "R4", "R5"], ["clinic", "lab 2", "Décès", "GP", "a,b"]]
EXTRAS = {
    "age": lambda rng, i: str(rng.randrange(90)),
    "sex": lambda rng, i: rng.choice("01"),
    "region": lambda rng, i: rng.choice(["North", "South, East", ""]),
    "id": lambda rng, i: f"P{i}",
    "Case": lambda rng, i: str(i + 1),
    "date": lambda rng, i: f"2021-0{rng.randint(1, 9)}-1{rng.randrange(9)}",
}
TITLES = [["Register of cases"], ["Extract 2021"], ["Site", "North"], [], ["# v2"]]
NOTES = [[["Source: the registers"]], [[], ["Provisional figures", "May 2021"]], [[]]]
JUNK = [
    *"01,;\t \n\n\"'.-#x",
    "NA",
    "Total",
    "1e999",
    "é",
    "²",
    "٣",
    "n",
    "id",
    "011",
    "\0",
    "9" * 400,
]


def sound_file(rng):
    """A random table as a user might save it, its lists, and its counts by history."""
    names = rng.choice(NAMES)[: rng.randint(2, 5)]
    size, marks = len(names), rng.choice(MARKS)
    histories = [format(1 << j, f"0{size}b") for j in range(size)] * 2
    histories += [
        format(rng.randrange(1, 2**size), f"0{size}b") for _ in range(rng.choice([1, 8, 60]))
    ]
    rng.shuffle(histories)
    counted = marks is not None and rng.random() < 0.5
    if counted and rng.random() < 0.7:
        histories = list(dict.fromkeys(histories))
    counts = [rng.choice([1, 1, 2, 10, 37, 101, 2048]) if counted else 1 for _ in histories]

    columns = {
        name: [
            marks[h[j] == "0"] if marks else f"K{j}{i:03}" * (h[j] == "1")
            for i, h in enumerate(histories)
        ]
        for j, name in enumerate(names)
    }
    if counted:
        columns[rng.choice(["count", "Freq", "n"])] = list(map(str, counts))
    for name in rng.sample(list(EXTRAS), rng.randrange(4)):
        columns[name] = [EXTRAS[name](rng, i) for i in range(len(histories))]
    order = rng.sample(list(columns), len(columns))
    rows = [order, *zip(*(columns[name] for name in order), strict=True)]
    if rng.random() < 0.2:
        rows = [[str(i) if i else "", *row] for i, row in enumerate(rows)]
    if rng.random() < 0.2:
        rows.insert(rng.randrange(1, len(rows)), [])
    if rng.random() < 0.2:
        rows.append(["Total", *[""] * (len(rows[0]) - 2), str(sum(counts))])
    rows = rng.sample(TITLES, rng.choice([0, 0, 1, 2])) + rows + rng.choice([[], [], *NOTES])
    stream, quoting = io.StringIO(), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(stream, delimiter=rng.choice(",;\t|"), quoting=quoting).writerows(rows)
    expected = Counter()
    for history, count in zip(histories, counts, strict=True):
        expected[history] += count
    return stream.getvalue(), names, expected


def attempt(content, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", PycrrWarning)
        return pycrr.read(io.BytesIO(content), **options)


def read_sound(seed):
    """Whether the file was read. If it was, the result is right."""
    text, names, expected = sound_file(random.Random(seed))
    try:
        data = attempt(text.encode())
    except DataError:
        return False
    assert sorted(data.lists) == sorted(names), seed
    assert counts_of(data, names) == expected, seed
    return True


def read_damaged(seed):
    rng = random.Random(seed)
    text, names, _ = sound_file(rng)
    text = text[: rng.choice([10, 30, 80, 10**6])]
    for _ in range(rng.randint(1, 6)):
        at = rng.randrange(len(text) + 1)
        text = text[:at] + rng.choice(JUNK) + text[at + rng.choice([0, 1, 1, 9]) :]
    pool = [*names, *EXTRAS, "count", "n", "c1", "c2"]
    choices = {
        "lists": rng.choice([names, names[:1], []]),
        "covariates": rng.sample(pool, rng.randrange(2)),
        "blank": rng.choice(["absent", "not-running"]),
        "decimal": rng.choice(".,"),
        **{keyword: rng.choice(pool) for keyword in ("count", "id", "source")},
    }
    options = {keyword: value for keyword, value in choices.items() if rng.random() < 0.2}
    rarer = {"no": "2,x", "missing": 1, "keep": [rng.choice(pool)], "imputation": rng.choice(pool)}
    options |= {keyword: value for keyword, value in rarer.items() if rng.random() < 0.05}
    try:
        data = attempt(
            text.encode(rng.choice(["utf-8", "utf-8", "cp1252", "utf-16"]), "ignore"), **options
        )
    except PycrrError as error:
        data, message = None, str(error)
    if data is None:
        # Advice may give an option another value, but never the one that it has.
        advised = set(re.findall(r"(?:give|with|as) --(\w+) ([^\s]*[^\s.,])", message))
        given = {(k, ",".join(x) if isinstance(x, list) else str(x)) for k, x in options.items()}
        assert not advised & given, (seed, message)
        return False
    assert 0 < data.observed < float("inf"), seed
    assert describe(data).summary()
    return True


@pytest.mark.parametrize("files", [100, pytest.param(3000, marks=pytest.mark.slow)])
def test_sound_files(files):
    assert sum(map(read_sound, range(files))) > 0.9 * files


@pytest.mark.parametrize("files", [150, pytest.param(5000, marks=pytest.mark.slow)])
def test_damaged_files(files):
    assert 0 < sum(map(read_damaged, range(files))) < files


@pytest.mark.slow
@pytest.mark.parametrize("name", ["old.xls", "tibble.rds", "one.rda"])
def test_damaged_binary_files(name):
    import gzip

    content, rng, refusals = (
        (Path(__file__).parent / "files" / name).read_bytes(),
        random.Random(0),
        0,
    )
    content = content if name == "old.xls" else gzip.decompress(content)
    for _ in range(100):
        damaged = bytearray(content)
        damaged[rng.randrange(len(content))] ^= 1 << rng.randrange(4)
        try:
            assert attempt(bytes(damaged)).observed > 0
        except PycrrError:
            refusals += 1
    assert refusals


@pytest.mark.parametrize("block_bytes", [400, 2**20])
def test_the_grid_agrees_with_the_csv_module(block_bytes, monkeypatch):
    monkeypatch.setattr(grid, "BLOCK_BYTES", block_bytes)
    rng = random.Random(block_bytes)
    cells = [
        "",
        "1",
        " 1",
        "é",
        "12345678",
        "123456789",
        "a" * 70,
        '"a,b"',
        '"q""r"',
        '""',
        '"a\nb"',
        '5"',
    ]
    for _ in range(60):
        width, usable = rng.randint(2, 4), cells[: rng.randint(6, len(cells))]
        widths = [width + (rng.random() < 0.05) for _ in range(rng.randint(1, 40))]
        text = "\n".join(",".join(rng.choices(usable, k=k)) for k in widths)
        ours = grid.Grid.of_text(text.encode(), ",", width)
        theirs = list(csv.reader(io.StringIO(text)))
        assert ours.widths.tolist() == widths
        for i, row in enumerate(theirs):
            assert ours.row(i)[: len(row)] == [" ".join(cell.split()) for cell in row]
        assert all(len(set(column.levels)) == len(column.levels) for column in ours.columns)
