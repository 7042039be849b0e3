"""Run tasks through joblib, and show their progress."""

import pickle
import signal
import sys
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from multiprocessing import resource_tracker
from numbers import Integral
from typing import TypeVar

from pycrr._progress import Listener, stage
from pycrr.errors import ModelError

S = TypeVar("S")
T = TypeVar("T")
_MOST_TASKS = 50


def in_order(
    function: Callable[..., T],
    tasks: Iterable[tuple[object, ...]],
    steps: Sequence[int],
    *,
    n_jobs: int | None,
    progress: bool | Listener | None = False,
    label: str = "",
    each: Callable[[T], object] | None = None,
) -> list[T]:
    """The function's result for each tuple of arguments, on joblib's active back end.

    Each task counts as its entry in `steps`, in a stage that `progress` shows. `each` is given
    every result as it arrives.
    """
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ModelError(f"n_jobs is {n_jobs!r}. Give a number of workers, or -1 for all cores.")
    # No back end can have been chosen unless joblib is loaded.
    alone = len(steps) == 1 or n_jobs == 1 or (n_jobs is None and "joblib" not in sys.modules)
    done = []
    with stage(label, sum(steps), progress) as advance:
        results = (function(*task) for task in tasks) if alone else _shared(function, tasks, n_jobs)
        with closing(results):
            for result, step in zip(results, steps, strict=True):
                done.append(result)
                if each:
                    each(result)
                advance(step)
    return done


def _shared(
    function: Callable[..., T], tasks: Iterable[tuple[object, ...]], n_jobs: int | None
) -> Generator[T, None, None]:
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    mode = "generator" if get_active_backend()[0].supports_return_generator else "list"
    with _starting_workers() if mode == "generator" else nullcontext():
        results = iter(Parallel(n_jobs, return_as=mode)(delayed(function)(*x) for x in tasks))
    try:
        for result in results:  # noqa: UP028 - `yield from` would close it before the filter is set
            yield result
    except GeneratorExit:
        with warnings.catch_warnings():  # joblib warns of the tasks that a stop leaves undone
            warnings.simplefilter("ignore", UserWarning)
            del results
        raise


@contextmanager
def _starting_workers() -> Iterator[None]:
    """Workers inherit a block on Ctrl-C, so that it reaches this process alone, which ends them."""
    if sys.platform == "win32":
        yield
        return
    from joblib.externals.loky.backend import resource_tracker as own_tracker

    for tracker in (resource_tracker, own_tracker):  # starting either lifts the block
        tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def in_batches(
    function: Callable[[S], T],
    items: Sequence[S],
    *,
    n_jobs: int | None,
    progress: bool | None,
    label: str,
) -> list[T]:
    """The function's result for each item. Many items go to a worker a few at a time."""
    step = len(items) // _MOST_TASKS + 1
    batches = [_Parcel(items[at : at + step]) for at in range(0, len(items), step)]
    tasks, steps = ((function, batch) for batch in batches), [len(batch) for batch in batches]
    parts = in_order(_each, tasks, steps, n_jobs=n_jobs, progress=progress, label=label)
    return [result for part in parts for result in part]


def _each(function: Callable[[S], T], items: Sequence[S]) -> list[T]:
    return _Parcel(function(item) for item in items)


class _Parcel(list[T]):
    """A list that goes to a worker in one piece. joblib would pickle each small array apart."""

    def __reduce__(self) -> tuple[Callable[..., object], tuple[object]]:
        try:
            return pickle.loads, (pickle.dumps(list(self), pickle.HIGHEST_PROTOCOL),)
        except (pickle.PicklingError, AttributeError):  # a user's lambda, which joblib can send
            return list, (list(self),)
