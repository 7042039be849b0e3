"""gtools and broom."""

from pycrr.compat import broom, gtools
from rref.port.registry import adapter

adapter(gtools, "permutations combinations", package="gtools", gives="vector")
adapter(broom, "tidy", on="glm lm", gives="vector", chatty=True)
adapter(broom, "glance", on="glm", gives="vector")
