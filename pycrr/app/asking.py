"""What the reading page asks: the reader's questions, and the kind of data."""

from typing import NamedTuple

from pycrr.app import choices, commands
from pycrr.app.work import Opening
from pycrr.app.workspace import Study
from pycrr.data._reading.request import NoListsError
from pycrr.data.questions import Question
from pycrr.errors import DataError

_MOST_ANSWERS = 12
_OTHER_KINDS = {
    "one-list": "It is one list, which saw some cases several times",
    "rounds": "Each row is the totals of one round",
    "frequencies": "It has numbers of captures, from a known number of occasions",
}


class Asked(NamedTuple):
    """A question, the study that each of its answers leads to, and any further advice."""

    text: str
    answers: dict[str, Study]
    advice: str = ""


def asked(study: Study, question: Question) -> Asked:
    shown = question.choices[:_MOST_ANSWERS]
    return Asked(question.text, {x.label: choices.answered(study, x) for x in shown})


def about_error(study: Study, opening: Opening) -> Asked | None:
    """The question that would let the reading go on, if there is one."""
    error = opening.error
    if not isinstance(error, DataError):
        return None
    found = asked(study, error.question) if error.question else Asked(str(error), {})
    has_rows = opening.rows is not None and len(opening.rows)
    if study.kind == "lists" and has_rows and _lacks_lists(error):
        kinds = {text: choices.of_kind(study, kind) for kind, text in _OTHER_KINDS.items()}
        fact, stop, advice = found.text.partition(". ")
        return Asked(fact + stop, found.answers | kinds, advice)
    if found.answers:
        return found
    if wanted := _first_column(study, opening):
        return Asked(found.text, wanted)
    return None


def _lacks_lists(error: BaseException | None) -> bool:
    """The reader raises a plain error in its place, to put the file's name first."""
    return error is not None and (
        isinstance(error, NoListsError) or _lacks_lists(error.__context__)
    )


def _first_column(study: Study, opening: Opening) -> dict[str, Study]:
    """If the kind of data needs a column named and none is, those that hold whole numbers."""
    options = commands.column_options(study.kind)
    if opening.rows is None or not options or study.flags.keys() & {*options, "id"}:
        return {}
    option, rows = next(iter(options.values())), opening.rows
    whole = [name for name in rows if rows[name].str.isdecimal().all()][:_MOST_ANSWERS]
    return {
        f"{name!r} holds the {option.label.lower()}": study.with_flags({option.name: (name,)})
        for name in whole
    }
