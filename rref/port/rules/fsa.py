"""FSA and recapr. recapr's bootstraps have R's own draws."""

from pycrr.compat import fsa, recapr
from rref.port.registry import adapter

adapter(fsa, "mrClosed removal", package="FSA", estimate=True, gives="vector")
adapter(fsa, "capHistSum", package="FSA", gives="vector")
adapter(fsa, "summary confint", on="mrClosed1 mrClosed2 removal", gives="vector")
adapter(fsa, "coef", on="removal", gives="vector")
adapter(recapr, package="recapr", gives="either")
