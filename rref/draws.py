"""Whether the installed R draws the random numbers that ports draw without it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pycrr.compat import base
from rref.bridge import Session

# With this seed, the first 1,000 draws of rbinom(, 600, 0.5) turn on the two signs that R's
# development source changes (its bug 19049). About one draw in 10,000 does.
_SEED = 19
_COUNT = 1000
_FEW, _MANY = np.array([3.0, 1, 3, 2]), np.arange(1.0, 301)
# Each of R's algorithms, and each side of a threshold at which R changes from one to another.
DRAWS: dict[str, Callable[[int], Any]] = {
    "runif(n)": base.runif,
    "rnorm(n)": base.rnorm,
    "rexp(n)": base.rexp,
    "rlogis(n)": base.rlogis,
    "sample(n)": base.sample,
    "sample(1e6, n, TRUE)": lambda n: base.sample(10**6, n, True),
    "sample(4, n, TRUE, c(3, 1, 3, 2))": lambda n: base.sample(4, n, True, _FEW),
    "sample(300, n, TRUE, 1:300)": lambda n: base.sample(300, n, True, _MANY),
    "sample(300, 50, FALSE, 1:300)": lambda n: base.sample(300, 50, False, _MANY),
    "rbinom(n, 59, 0.5)": lambda n: base.rbinom(n, 59, 0.5),
    "rbinom(n, 600, 0.5)": lambda n: base.rbinom(n, 600, 0.5),
    "rmultinom(n, 150, c(3, 1, 3, 2))": lambda n: base.rmultinom(n, 150, _FEW),
    "rpois(n, 9.9)": lambda n: base.rpois(n, 9.9),
    "rpois(n, 10)": lambda n: base.rpois(n, 10),
}


def differing_draws(r: Session) -> list[str]:
    """The calls in `DRAWS` for which this R gives other numbers, or none."""
    seeded = ", ".join(f"{{ set.seed({_SEED}); as.numeric({call}) }}" for call in DRAWS)
    run = r.run(f"n <- {_COUNT}; list({seeded})", timeout=60)
    if run.error:
        return list(DRAWS)
    found = []
    for (call, draw), theirs in zip(DRAWS.items(), run.value, strict=True):
        base.set_seed(_SEED)
        if not np.allclose(base.vec(draw(_COUNT)), theirs, rtol=1e-12, atol=1e-14):
            found.append(call)
    return found
