"""An R script, translated by `rref port`. It needs no R.

    python ported.py [--inputs FOLDER] [--outputs FOLDER]

FOLDER holds files named as the script names them. The default is the copy in `inputs`.
"""

# From v2.R, as it ran in R 4.2.2.

import numpy as np
from pycrr.compat import base, stats

PORT_VERSION = 2
PORT = base.Port(__file__, __name__)
INPUTS = PORT.inputs
OUTPUTS = PORT.outputs

# Three registers: the best model with one pair, and Chapman's estimate for two of them
d = base.read_csv(INPUTS / "counts.csv")
PORT.complete(d, "line 2")
pairs = np.array(["A:B", "A:C", "B:C"])
fits = [
    stats.glm(base.reformulate(np.array(["A", "B", "C", p]), "n"), "poisson", d, epsilon=1e-08)
    for p in pairs
]
best = fits[base.argmin([stats.AIC(fit) for fit in fits])]
total = d["n"].sum(skipna=False) + np.exp(best.coefficients.iloc[0])
print(f"total {total:.10g}")
once = 0
for i in range(base.upto(len(d))):
    if base.known(d["A"].iloc[i] + d["B"].iloc[i] + d["C"].iloc[i]) == 1:
        once += d["n"].iloc[i]
both = d["n"][(d["A"] == 1) & (d["B"] == 1)].sum(skipna=False)
chapman = ((d["n"] * d["A"]).sum(skipna=False) + 1) * ((d["n"] * d["B"]).sum(skipna=False) + 1) / (
    both + 1
) - 1
if base.known(chapman / total) > 0.5:
    print(f"Chapman {chapman:.10g} seen once {once:.10g}")
base.write_csv(base.data_frame(total=total, chapman=chapman), OUTPUTS / "sizes.csv")
base.set_seed(4)
base.show(base.rbinom(50, both, 0.4).mean())

# NOT TRANSLATED, line 16: spread <- fivenum(d$n)
# There is no rule for fivenum.
spread = PORT.kept("line 16", d)
base.show(spread[4] / total)

ESTIMATES = {}
