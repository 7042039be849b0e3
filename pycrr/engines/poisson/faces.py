"""The existence check of `pycrr.engines.poisson.existence`, for many models and tables at once.

The answer depends only on which cells are occupied, and on those columns of a model that are
dependent on the occupied cells. Most models share these with others or have none, so few linear
programmes remain, and they are solved together as the blocks of one.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np
from scipy import sparse

from pycrr._typing import Bools, Floats, Ints
from pycrr.engines.poisson.blame import blamed, culprits
from pycrr.engines.poisson.existence import Face, can_fall, find_face, limit_of
from pycrr.engines.poisson.linalg import (
    Matrix,
    centring,
    far_from_singular,
    independent_columns,
    rounded,
)
from pycrr.engines.poisson.problem import Problem
from pycrr.engines.poisson.rows import Rows, distinct
from pycrr.engines.poisson.scoring import scorer
from pycrr.engines.poisson.stack import CLEAR
from pycrr.engines.poisson.status import Status, judge
from pycrr.errors import ConvergenceError


@dataclass(frozen=True)
class Faces(Rows):
    """For each member: the columns to fit, the cells held at zero, and the verdict.

    Attributes
    ----------
    limits
        Where each missed cell's log mean goes: see `Face.limits`.
    cause
        The empty cells to blame, in words.
    falling
        The watched columns whose coefficients go to minus infinity.
    """

    columns: Bools
    vanishing: Bools
    limits: Floats
    status: Ints
    cause: np.ndarray
    falling: Bools

    @classmethod
    def whole(cls, problem: Problem, active: Bools) -> Self:
        """The faces of models that have an ordinary maximum."""
        size, missed = len(active), problem.missed
        return cls(
            columns=active.copy(),
            vanishing=np.zeros((size, len(missed)), dtype=bool),
            limits=np.zeros((size, np.count_nonzero(missed))),
            status=np.zeros(size, dtype=np.int64),
            cause=np.full(size, "", dtype=object),
            falling=np.zeros_like(active),
        )


def find_faces(
    problem: Problem, occupied: Bools, active: Bools, watched: Bools, explain: bool
) -> Faces:
    """Check each member, which has a row of `occupied` cells and a row of `active` columns.

    With `explain`, the empty cells to blame are named.
    """
    faces, X = Faces.whole(problem, active), problem.X[~problem.missed]
    shared = X[occupied.all(axis=0)]
    if independent_columns(shared).all() if sparse.issparse(X) else far_from_singular(shared):
        return faces
    rest = np.arange(len(active)) if sparse.issparse(X) else _plain(faces, problem, occupied)
    faces.falling[:] &= watched
    if not rest.size:
        return faces
    asked = problem, occupied[rest], active[rest], watched, explain
    # The joint check suits many models on few tables. One model's failure must not fail the rest.
    if not sparse.issparse(X) and (len(rest) == 1 or (active[rest] != active[rest[0]]).any()):
        with suppress(ConvergenceError):
            faces.put(rest, _together(*asked))
            return faces
    faces.put(rest, _in_turn(*asked))
    return faces


def _plain(faces: Faces, problem: Problem, occupied: Bools) -> Ints:
    """Settle the members that need no linear programme, and return the others.

    A column that is nowhere negative and has no case, as for lists that never overlap, takes its
    cells to zero. If each such column has a cell to itself and the others are independent on the
    occupied cells, that is all that happens.
    """
    X, seen = problem.X, ~problem.missed
    filled, weights = (X != 0).astype(float), occupied.astype(float)
    empty = faces.columns & (weights @ filled[seen] == 0) & (X >= 0).all(axis=0)
    hits = empty @ filled.T
    faces.columns[:] &= ~empty
    faces.vanishing[:], faces.falling[:] = hits > 0, empty
    faces.limits[hits[:, ~seen] > 0] = -np.inf
    settled = (scorer(X[seen]).pivots(faces.columns, weights, weights, None) > CLEAR).all(axis=1)
    settled &= (~empty | ((hits[:, seen] == 1) @ filled[seen] > 0)).all(axis=1)
    return np.flatnonzero(~(settled & (faces.limits == 0).any(axis=1)))


def _in_turn(
    problem: Problem, occupied: Bools, active: Bools, watched: Bools, explain: bool
) -> Faces:
    """One model at a time, and each of its distinct faces once."""
    faces, (first, kind) = Faces.whole(problem, active), distinct(active)
    for number, used in enumerate(active[first]):
        rows, model = np.flatnonzero(kind == number), problem.restricted(used)
        X, at = model.X[~model.missed], np.flatnonzero(used)
        redundant = not independent_columns(X).all()
        try:
            found = _tables_by_face(X, occupied[rows])
        except ConvergenceError:
            faces.status[rows] = Status.FAILED
            continue
        for face, tables in found:
            limits, own = face.limits(model.X[model.missed]), rows[tables]
            faces.columns[np.ix_(own, at)], faces.limits[own] = face.columns, limits
            faces.vanishing[np.ix_(own, ~model.missed)] = face.vanishing
            faces.vanishing[np.ix_(own, model.missed)] = limits < 0
            faces.status[own] = judge(limits) or Status.REDUNDANT * redundant
            if explain and judge(limits):
                faces.cause[own] = culprits(model, face, limits)
            if watched[at].any():
                watch = sparse.eye_array(len(at), format="csr")[watched[at]]
                faces.falling[np.ix_(own, at[watched[at]])] = face.limits(watch) < 0
    return faces


def _tables_by_face(X: Matrix, occupied: Bools) -> list[tuple[Face, Ints]]:
    # Emptying one cell never revives another, so the batch's two extremes often settle all of it.
    sparsest = find_face(X, occupied.min(axis=0))
    if (
        len(occupied) == 1
        or not sparsest.vanishing.any()
        or (sparsest.vanishing == find_face(X, occupied.max(axis=0)).vanishing).all()
    ):
        return [(sparsest, np.arange(len(occupied)))]
    # A cell that cannot vanish even at the sparse extreme may as well be occupied.
    first, pattern = distinct(occupied := occupied | ~sparsest.vanishing)
    found = [find_face(X, cells) for cells in occupied[first]]
    first, kind = distinct(np.array([face.vanishing for face in found]))
    return [(found[i], np.flatnonzero(kind[pattern] == j)) for j, i in enumerate(first)]


def _together(
    problem: Problem, occupied: Bools, active: Bools, watched: Bools, explain: bool
) -> Faces:
    # Each row gives a watched coefficient in the basis in use.
    watch = np.diag(watched).astype(float)
    if (basis := centring(problem.X[~problem.missed], np.logical_and.reduce(active))) is not None:
        problem = replace(problem, X=rounded(problem.X @ basis))
        watch = watch @ basis / np.abs(basis).max(axis=1, keepdims=True)
    X = problem.X[~problem.missed]
    first, support = distinct(occupied)
    rows = occupied[first].any(axis=0)
    roots = np.linalg.qr(X[rows] * occupied[first][:, rows, None], mode="r")

    # Narrow the suspect columns: first for each table, then for each group of models on it.
    suspect = np.ones_like(active)
    if few := len(active) <= 16:  # these are quicker one at a time
        for i, (root, used) in enumerate(zip(roots[support], active, strict=True)):
            suspect[i] = used & (not independent_columns(root[:, used]).all())
    for _ in range(0 if few else 2):
        first, kind = distinct(suspect, support)
        null = _null_spaces(roots[support[first]], suspect[first])[1]
        suspect = np.logical_or.reduce(null != 0, axis=2)[kind] & active
    first, kind = distinct(suspect, support)
    found = _decide(problem, *_null_spaces(roots[support[first]], suspect[first]), watch, explain)
    faces = found.take(kind)
    return replace(faces, columns=active & faces.columns)


def aliased(X: Floats, active: Bools) -> Bools:
    """The active columns of each member that are combinations of its earlier ones."""
    ones = np.ones((len(active), len(X)))
    if (scorer(X).pivots(active, ones, ones, None) > CLEAR).all():
        return np.zeros_like(active)
    R: Matrix = np.linalg.qr(X, mode="r")
    return _null_spaces(np.broadcast_to(R, (len(active), *R.shape)), active)[0]


def _null_spaces(matrices: Floats, use: Bools) -> tuple[Bools, Floats]:
    """The used columns that depend on earlier ones, and in each such column its null vector."""
    size, width = use.shape
    dependent, null = np.zeros_like(use), np.zeros((size, width, width))
    if not (at := np.flatnonzero(use.any(axis=0))).size:
        return dependent, null
    # Modified Gram-Schmidt. An identity beside the columns records what each has become. The
    # members lie along the last axis, where NumPy is quickest.
    height, steps = matrices.shape[1], np.arange(len(at))
    work = np.zeros((len(at), height + len(at), size))
    work[:, :height], work[steps, height + steps] = matrices.T[at] * use.T[at, None], use.T[at]
    top = work[:, :height]
    floor = 1e-18 * np.einsum("jib,jib->jb", top, top)
    for j, column in enumerate(at):
        products = np.einsum("kib,ib->kb", top[j:], top[j])
        pivot = products[0] > floor[j]
        dependent[:, column] = use[:, column] & ~pivot
        along, filled = products[1:] / np.where(pivot, products[0], np.inf), height + j + 1
        if along.any():
            work[j + 1 :, :filled] -= along[:, None] * work[j, :filled]
    member, axis = np.nonzero(dependent[:, at])
    null[member[:, None], at, at[axis, None]] = rounded(work[axis, height:, member])
    return dependent, null


def _decide(
    problem: Problem, dependent: Bools, null: Floats, watch: Floats, explain: bool
) -> Faces:
    faces, seen = Faces.whole(problem, np.ones_like(dependent)), ~problem.missed
    columns, vanishing, status = faces.columns, faces.vanishing, faces.status
    if not dependent.any():
        return faces

    axes = np.argsort(~dependent, axis=1, kind="stable")[:, : dependent.sum(axis=1).max()]
    real = np.take_along_axis(dependent, axes, axis=1)
    null = np.take_along_axis(null, axes[:, None, :], axis=2)
    slopes = rounded(problem.X @ null)
    observable = slopes[:, seen]
    vanishing[:, seen] = _falling_rows(observable)

    free, directions = _null_spaces(observable * ~vanishing[:, seen, None], real)
    np.put_along_axis(columns, axes, ~free, axis=1)
    status[_null_spaces(observable, real)[0].any(axis=1)] = Status.REDUNDANT
    drift, moves = rounded(slopes @ directions), rounded(watch @ null @ directions)
    for i, j in np.argwhere(moves.any(axis=2)):
        faces.falling[i, j] = limit_of(moves[i, j], drift[i, vanishing[i] & seen]) < 0
    for i in np.flatnonzero(drift[:, ~seen].any(axis=(1, 2))):
        rays = drift[i, vanishing[i]]
        limits = faces.limits[i] = np.array([limit_of(cell, rays) for cell in drift[i, ~seen]])
        vanishing[i, ~seen], status[i] = limits < 0, judge(limits) or status[i]

    if (
        explain
        and (at := np.flatnonzero((status != Status.OK) & (status != Status.REDUNDANT))).size
    ):
        problem = replace(problem, label=cache(problem.label))
        signs = np.where(seen, 1, np.where(status[at] == Status.ZERO, -1, 1)[:, None])
        for i, harmless in zip(at, _falling_rows(drift[at] * signs[:, :, None]), strict=True):
            faces.cause[i] = blamed(problem, vanishing[i] & seen, harmless, faces.limits[i])
    return faces


def _falling_rows(slopes: Floats) -> Bools:
    """For each member, the most rows that one direction can lower while it raises none."""
    size, rows, axes = slopes.shape
    one_sided = (slopes > 0).any(axis=1) != (slopes < 0).any(axis=1)
    falls: Bools = ((slopes != 0) & one_sided[:, None, :]).any(axis=2)
    if not slopes[~falls].any():  # the usual case needs no sparse matrix
        return falls
    member, row, axis = np.nonzero(slopes)
    places = (member * rows + row, member * axes + axis)
    blocks = sparse.csr_array((slopes[member, row, axis], places), (size * rows, size * axes))
    return can_fall(blocks).reshape(size, rows)
