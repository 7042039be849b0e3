"""R's `update`: a formula or a fit, changed."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, overload

from pycrr.compat.stats._design import Terms, read_terms
from pycrr.compat.stats._glm import glm
from pycrr.compat.stats._result import GLM
from pycrr.errors import ModelError
from pycrr.formula.language import Node, read
from pycrr.rvalues.vectors import Column


@overload
def update(fit: GLM, formula: str | None = None, **arguments: Any) -> GLM: ...
@overload
def update(fit: str, formula: str) -> str: ...
def update(fit: GLM | str, formula: str | None = None, **arguments: Any) -> GLM | str:
    """Fit again with a changed formula or other arguments, or change a formula.

    Parameters
    ----------
    fit
        A fit, or a formula.
    formula
        The new formula, in which a dot stands for the old one's side.
    **arguments
        Those of `glm` that change, such as `data`.

    Returns
    -------
    GLM or str
        The new fit or formula.

    Examples
    --------
    >>> update("n ~ A*B + C", ". ~ . - A:B + B:C")
    'n ~ A + B + C + B:C'
    """
    if isinstance(fit, str):
        return fit if formula is None else changed(read_terms(fit, []), formula).text
    model = fit._model
    if unknown := set(arguments) - set(model.arguments):
        raise ModelError(
            f"update cannot change {min(unknown)}. It has: {', '.join(model.arguments)}."
        )
    text = model.terms.text if formula is None else changed(model.terms, formula).text
    relinked = {"link": None} if "family" in arguments else {}
    new = glm(text, **{**model.arguments, **relinked, **arguments})
    new._model = replace(new._model, linear=model.linear)
    return new


def with_variables(fit: GLM, variables: Mapping[str, Column]) -> GLM:
    """The same fit, for whose later changes `variables` stand behind the columns of its data."""
    model, new = fit._model, GLM(fit)
    data = {**variables, **model.arguments["data"]}
    new._model = replace(model, arguments={**model.arguments, "data": data})
    return new


def changed(old: Terms, formula: str) -> Terms:
    """The terms of `formula`, in which dots stand for the sides of `old`, written out in full."""
    if (whole := read(formula)).kind != "~":
        raise ModelError(f'The formula is {formula!r}. Give one such as ". ~ . + A:B".')

    def filled(side: Node, dot: str) -> str:
        return side.spelled(lambda leaf: dot if leaf.text == "." else leaf.text)

    left = filled(whole.parts[0], old.response.text) if whole.parts[1:] else old.response.text
    # The old variables come first, and their order decides how an interaction is named.
    order = [node.text for node in old.variables if node.text not in old.offsets]
    start = f"{' + '.join(order)} - {' - '.join(order)} + " if order else ""
    right = filled(whole.parts[-1], f"({start}{_right(old, ())})")
    new = read_terms(f"{left} ~ {right}", [])
    kept = old.offsets if "." in whole.parts[-1].names() else ()
    return read_terms(f"{left} ~ {_right(new, dict.fromkeys([*kept, *new.offsets]))}", [])


def _right(terms: Terms, offsets: Iterable[str]) -> str:
    text = " + ".join([*terms.labels, *offsets]) or "1"
    return text if terms.intercept else f"{text} - 1"
