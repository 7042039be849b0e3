"""Type each command that a message suggests, and check the size that results."""

import io
import json
import random
import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest
from data.test_flaws import FLAWS, write

import pycrr
from pycrr.cli import main
from pycrr.data.upload import Upload
from pycrr.errors import DataError

ADVICE = re.compile(r"give (--.*?)( in place of the file)?(?: \(Python: |(?<! )\.(?: |$))")
HISTORIES = [(1, 0)] * 60 + [(0, 1)] * 40 + [(1, 1)] * 20
random.Random(0).shuffle(HISTORIES)
HEAD = "clinic,lab"


def petersen(first_only, second_only, both):
    return (first_only + both) * (second_only + both) / both


def cases(**columns):
    return pd.DataFrame(HISTORIES, columns=["clinic", "lab"]).assign(**columns)


def strata(**counts):
    patterns = ("1,0", "0,1", "1,1")
    rows = (f"{h},{x},{n}\n" for x, ns in counts.items() for h, n in zip(patterns, ns, strict=True))
    return f"{HEAD},region,count\n" + "".join(rows)


SIZE = petersen(60, 40, 20)
SPLIT = cases(hetu=range(700, 820))
SPLIT = pd.concat(
    [SPLIT.query("lab == 1").assign(clinic=0), SPLIT.query("clinic == 1").assign(lab=0)]
)
SPLIT = pd.concat([SPLIT, cases(hetu=range(820, 940))])
# Each file has the flags that it starts with, and the size after each piece of advice, in order.
FILES = {
    "years": (
        f"{HEAD},2019,2020,2021\n1,0,60,50,44\n0,1,41,30,33\n1,1,17,12,15\n",
        "",
        [petersen(154, 104, 44), 4],
    ),
    "measurement": (cases(id=range(120), count=[2, 9, 5] * 40), "", [None, SIZE]),
    "restarting ids": (
        cases(id=[*range(50), *range(70)], site=["A"] * 50 + ["B"] * 70),
        "",
        [SIZE],
    ),
    "restarting ids, given": (
        cases(id=[*range(60)] * 2, site=["A"] * 60 + ["B"] * 60),
        "--id id",
        [SIZE],
    ),
    "copies": (pd.concat([cases(id=range(120), m=k) for k in (1, 2, 3)]), "", [SIZE]),
    "copies without ids": (
        pd.concat([cases(m=k) for k in "abc"]).sample(frac=1, random_state=1),
        "",
        [SIZE, 3 * SIZE],
    ),
    "split rows": (SPLIT, "", [2 * SIZE, petersen(140, 100, 20)]),
    "a real sum": (strata(N=[40, 25, 12], S=[20, 15, 8], Capital=[60, 40, 20]), "", [2 * SIZE]),
    "nearly a sum": (
        strata(N=[40, 25, 12], S=[20, 15, 8], All=[61, 40, 20]),
        "",
        [SIZE, petersen(121, 80, 40)],
    ),
    "rounded breakdowns": (
        strata(
            W=[3100, 1900, 1050], M=[2900, 2100, 950], y=[1500, 1205, 400], o=[4495, 2795, 1595]
        ),
        "",
        [100 * SIZE, petersen(11995, 8000, 3995)],
    ),
    "a breakdown in one year": (
        pd.concat(
            pd.read_csv(io.StringIO(text)).assign(vuosi=year)
            for year, text in enumerate(
                [
                    strata(
                        y=[150, 121, 40], o=[450, 279, 160], W=[310, 190, 105], M=[290, 210, 95]
                    ),
                    strata(W=[280, 230, 88], M=[320, 170, 112]),
                ],
                2020,
            )
        ),
        "",
        [20 * SIZE, 30 * SIZE],
    ),
    "of which": (
        strata(N=[40, 25, 12], S=[20, 15, 8], **{"davon Berlin": [9, 3, 4]}),
        "",
        [SIZE, petersen(69, 43, 24)],
    ),
    "percentages": (
        f"{HEAD},osoby,Freq\n1,0,60,50\n0,1,40,33\n1,1,20,17\n",
        "",
        [SIZE, petersen(50, 33, 17)],
    ),
    "numbers of lists": (f"{HEAD},osoby,n\n1,0,60,1\n0,1,40,1\n1,1,20,2\n", "", [SIZE, 4.5]),
    "filtered copies": (
        pd.concat([cases(replica=1), cases(replica=2), cases(replica=2)]),
        "",
        [1.5 * SIZE, 3 * SIZE],
    ),
    "covariate": (cases(hiv=[0, 1, 1] * 40), "", [SIZE, None]),
    "coding": (2 - cases(), "", [SIZE]),
    "blanks": (
        f"{HEAD},count\n1,0,50\n1,,10\n0,1,40\n1,1,20\n",
        "--lists clinic,lab",
        [SIZE, 80 * 60 / 20],
    ),
    "thousands": (
        f"{HEAD},count\n1,0,1.200\n0,1,40\n1,1,20\n",
        "",
        [petersen(1200, 40, 20), petersen(1.2, 40, 20)],
    ),
    "totals": ("clinic,lab,both\n80,60,20\n", "", [SIZE, petersen(80, 60, 20)]),
    "totals in rows": (
        "source,n\nclinic,80\nlab,60\nboth,20\n",
        "--source source",
        [SIZE, petersen(80, 60, 20)],
    ),
    "suppressed": (
        f"{HEAD},count\n1,0,60\n0,1,<5\n1,1,<5\n",
        "",
        [petersen(60, *x) for x in ((1, 1), (4, 4), (1, 4), (4, 1))] + [None],
    ),
    "long": (
        cases(person=range(120))
        .melt("person", var_name="by")
        .query("value == 1")[["person", "by"]],
        "",
        [SIZE],
    ),
    # Schnabel's sum of catch times marked, over the recaptures and one.
    "rounds": (
        "day,marked,caught,recaptures\n1,0,20,0\n2,20,31,4\n3,47,26,7\n",
        "",
        [(31 * 20 + 26 * 47) / 12],
    ),
    "years of totals": (
        "year,marked,caught,recaptured\n2020,40,30,10\n2021,80,60,20\n",
        "",
        [None, 120 + SIZE],
    ),
}


def run(capsys, *args):
    main(["fit", *args, "--json"])
    found = json.loads(capsys.readouterr().out)
    said = [found["error"]["message"]] if "error" in found else found["warnings"]
    return found.get("size"), said


@pytest.mark.parametrize("name", FILES)
def test_following_each_command(name, tmp_path, capsys):
    """A size of None is for an answer that is false of the file, or leaves no estimate."""
    content, flags, sizes = FILES[name]
    path = tmp_path / "a.csv"
    path.write_text(content if isinstance(content, str) else content.to_csv(index=False))
    start = [str(path), *flags.split()]
    message = next(text for text in run(capsys, *start)[1] if ADVICE.search(text))
    for (advice, instead), expected in zip(ADVICE.findall(message), sizes, strict=True):
        size, said = run(capsys, *start * (not instead), *shlex.split(advice))
        assert message not in said
        assert expected is None or size == pytest.approx(expected), advice


@pytest.mark.parametrize("flags", ["", "--max-captures 3", "--merge x=a+b"])
def test_the_model_that_a_rejection_suggests_can_be_fitted(flags, tmp_path, capsys):
    counts = "100,300 010,200 001,250 110,2 101,60 011,3 111,90"
    (path := tmp_path / "a.csv").write_text("ch,count\n" + counts.replace(" ", "\n"))
    start = [str(path), "--lists", "a,b,c", *flags.split()]
    (message,) = [text for text in run(capsys, *start, "--model", "M0")[1] if "reject" in text]
    models = re.findall(r"--model (\w+)", message)
    assert models == {"": ["Mth"], "--max-captures 3": ["Mh"]}.get(flags, [])
    assert all(run(capsys, *start, "--model", model)[0] > 905 for model in models)


def questions(upload, options):
    with warnings.catch_warnings(action="ignore"):
        try:
            notes = pycrr.read(upload, **options).notes
        except DataError as error:
            return [error.question] if error.question else []
    return [note.question for note in notes if note.question and note.loud]


@pytest.mark.parametrize("files", [25, pytest.param(300, marks=pytest.mark.slow)])
def test_every_choice_settles_its_question(files):
    names = ["kela", "thl", "poliisi", "avain", "ikä", "ryhmä", "muu", "eka", "toka"]
    followed = []
    for seed in range(files):
        layout = (rng := random.Random(seed)).choice(list(FLAWS))
        frame, options, _ = write(layout, rng.choice(FLAWS[layout]), names, rng)
        upload = Upload("a.csv", frame.to_csv(index=False).encode())
        for question in questions(upload, options):
            json.dumps(question.to_dict())
            for choice in question.choices:
                again = questions(upload, {**options, **choice.keywords})
                followed.append(question.text not in [other.text for other in again])
                assert followed[-1], (seed, str(question), choice)
    assert np.sum(followed) > files
