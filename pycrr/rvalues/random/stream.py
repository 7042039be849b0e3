"""The random numbers of R's ``set.seed``, ``runif`` and ``sample``, without R.

R's default generator is the Mersenne Twister (Matsumoto and Nishimura 1998), which NumPy also
has. Only the seeding and the step from its 32-bit words to a category differ. Each case takes
at least one word, so the time grows with the number of cases drawn.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from pycrr._typing import Floats, Ints

LARGEST_INTEGER = 2**31 - 1  # R's limit on a seed and on a sample's size
MOST_CATEGORIES = 2**15  # past this, R joins several words to choose one

_STATE = 624  # words: the Mersenne Twister's n
_MULTIPLIER = 69069  # of Marsaglia's (1972) congruential generator, which fills the state
_UNUSED = 51  # R's choice: that generator's values before the first that `.Random.seed` holds
_ALIAS_ABOVE = 200  # R's help on sample: Walker's method is for more "probable" categories
_PROBABLE = 0.1  # R's choice: a category is that if its chance is above this share of an equal one
_WORDS = 2.0**32
_BLOCK = 2**16  # words per step, which stay in the processor's cache
_FEW = 24  # up to this many categories, a pass over the words for each beats sorting them
_Source = Callable[[int], NDArray[np.uint32]]


class RStream:
    """The stream that follows ``set.seed(seed)``, with R's default generator and sampler."""

    def __init__(self, seed: int) -> None:
        values, value = [], seed
        for _ in range(_UNUSED + _STATE):
            values.append(value := (_MULTIPLIER * value + 1) % 2**32)
        self._twister = np.random.MT19937()
        self.generator = np.random.Generator(self._twister)
        self.restore([_STATE, *values[_UNUSED:]])

    def state(self) -> list[int]:
        """The position and the 624 words, as in ``.Random.seed[-1]`` but without sign."""
        state = self._twister.state["state"]
        return [int(state["pos"]), *state["key"].tolist()]

    def restore(self, state: Sequence[int]) -> None:
        key = (np.array(state[1:], dtype=np.int64) % 2**32).astype(np.uint32)
        self._twister.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": state[0]}}

    def uniform(self) -> float:
        """``runif(1)``. R never gives exactly zero: its choice for that word is half a step."""
        return (self._twister.random_raw() or 0.5) / _WORDS

    def uniforms(self, count: int) -> Floats:
        """``runif(count)``."""
        return np.maximum(self._words(count), 0.5) / _WORDS

    def sample(self, k: int, size: int, replace: bool, weights: Floats | None = None) -> Ints:
        """``sample(k, size, replace, weights) - 1``."""
        if weights is None:
            return self._below(k, size) if replace else self._shuffled(k, size)
        chances = weights / np.cumsum(weights)[-1]
        if not replace and size > 1:
            return self._successive(chances, size)
        if not (replace and _are_many(chances)):
            order = np.array(_heap_order(chances.tolist()))
            return order[np.searchsorted(np.cumsum(chances[order])[:-1], self.uniforms(size))]
        alias = _Alias(chances)
        parts: list[Ints] = [np.empty(0, dtype=np.int64)]
        while left := size - sum(map(len, parts)):
            parts.append(alias.cases(self._words, left))
        return np.concatenate(parts)

    def _below(self, k: int, size: int) -> Ints:
        """Whole numbers under `k`, by the rejection that R's help on RNGkind names.

        R's choice is to take the top 16 bits of each word.
        """
        bits = (k - 1).bit_length()
        parts = [np.empty(0, dtype=np.int64)]
        while size:
            halves = (self._words(size * (bits // 16 + 1)) >> 16).astype(np.int64).reshape(size, -1)
            drawn = (halves @ 65536 ** np.arange(halves.shape[1])[::-1]) & (2**bits - 1)
            parts.append(drawn[drawn < k])
            size -= len(parts[-1])
        return np.concatenate(parts)

    def _shuffled(self, k: int, size: int) -> Ints:
        word, moved, drawn = self._twister.random_raw, dict[int, int](), []
        for left in range(k, k - size, -1):
            bits, place = (left - 1).bit_length(), left
            while place >= left:
                place = word() >> 16
                for _ in range(bits // 16):
                    place = place << 16 | word() >> 16
                place &= (1 << bits) - 1
            drawn.append(moved.get(place, place))
            moved[place] = moved.get(left - 1, left - 1)
        return np.array(drawn, dtype=np.int64)

    def _successive(self, chances: Floats, size: int) -> Ints:
        order, total, drawn = _heap_order(chances.tolist()), 1.0, []
        for _ in range(size):
            place = np.searchsorted(np.cumsum(chances[order])[:-1], total * self.uniform())
            drawn.append(order.pop(place))
            total -= chances[drawn[-1]]
        return np.array(drawn, dtype=np.int64)

    def multinomial(self, size: int, weights: Floats, samples: int) -> Ints:
        """One row for each call of ``tabulate(sample(k, size, TRUE, weights), k)``."""
        chances = weights / np.cumsum(weights)[-1]  # summed in order, as the ties depend on it
        method = _Alias(chances) if _are_many(chances) else _Inversion(chances)
        counts = np.zeros((samples, len(chances)), dtype=np.int64)
        for row in counts:
            left = size
            while left:
                tally = method.draw(self._words, min(_BLOCK, left))
                row += tally
                left -= int(tally.sum())
        return counts

    def _words(self, number: int) -> NDArray[np.uint32]:
        return self.generator.integers(2**32, size=number, dtype=np.uint32)


def _are_many(chances: Floats) -> bool:
    return bool((chances * len(chances) > _PROBABLE).sum() > _ALIAS_ABOVE)


class _Inversion:
    """A case falls in the first category, from the likeliest down, whose running sum reaches it."""

    def __init__(self, chances: Floats) -> None:
        order = _heap_order(chances.tolist())
        self._rank = np.argsort(order)
        sums = np.cumsum(chances[order])[:-1]
        self._cuts = np.minimum(sums * _WORDS, _WORDS - 1).astype(np.uint32)

    def draw(self, source: _Source, cases: int) -> Ints:
        words = source(cases)
        if len(self._cuts) <= _FEW:
            below = [np.count_nonzero(words <= cut) for cut in self._cuts]
        else:
            below = np.searchsorted(np.sort(words), self._cuts, side="right").tolist()
        totals = np.array([0, *below, len(words)])
        return (totals[1:] - totals[:-1])[self._rank]


class _Alias:
    """Walker's alias method (Ripley 1987), which R's manual names for many categories."""

    def __init__(self, chances: Floats) -> None:
        k = len(chances)
        kept, self._alias = chances * k, np.arange(k)
        short, tall = np.flatnonzero(kept < 1).tolist(), np.flatnonzero(kept >= 1).tolist()
        for column in short:  # a column that gives away too much joins this queue
            if not tall:
                break
            donor = self._alias[column] = tall[-1]
            kept[donor] += kept[column] - 1
            if kept[donor] < 1:
                short.append(tall.pop())
        self._kept = kept

    def draw(self, source: _Source, cases: int) -> Ints:
        return np.bincount(self.cases(source, cases), minlength=len(self._kept))

    def cases(self, source: _Source, cases: int) -> Ints:
        """Up to `cases` cases. Each takes words until one names a column, and one more."""
        k, words = len(self._kept), source(2 * cases)
        columns = (words >> 16) & (2 ** (k - 1).bit_length() - 1)
        # In a run of words that could name a column, the first, third and so on do.
        at = np.arange(len(words))
        naming = np.flatnonzero((at - np.maximum.accumulate(np.where(columns < k, -1, at))) & 1)
        if len(naming) and naming[-1] == at[-1]:
            words = np.append(words, source(1))
        column = columns[naming]
        stays = words[naming + 1] < self._kept[column] * _WORDS
        return np.where(stays, column, self._alias[column])


def _heap_order(values: list[float]) -> list[int]:
    """Positions from the largest value down. Heapsort leaves equal values in R's order."""
    heap = list(range(len(values)))

    def sink(parent: int, end: int) -> None:
        while (child := 2 * parent + 1) < end:
            if child + 1 < end and values[heap[child + 1]] < values[heap[child]]:
                child += 1
            if values[heap[parent]] <= values[heap[child]]:
                return
            heap[parent], heap[child], parent = heap[child], heap[parent], child

    for parent in reversed(range(len(heap) // 2)):
        sink(parent, len(heap))
    for end in reversed(range(1, len(heap))):
        heap[0], heap[end] = heap[end], heap[0]
        sink(0, end)
    return heap
