"""Time `rref port` and the port that it writes beside R, on an analysis of many person rows.

Run: python -m benchmarks.port [ROWS]
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import print_table, seconds

SCRIPT = """\
people <- read.csv("people.csv")
people$band <- cut(people$age, c(0, 20, 40, 60, Inf), right = FALSE)
cells <- aggregate(id ~ A + B + C + band + area, people, length)
pairs <- c("A:B", "A:C", "B:C")
result <- data.frame()
for (name in sort(unique(cells$area))) {
  part <- cells[cells$area == name, ]
  fits <- lapply(pairs, function(p) glm(reformulate(c("A", "B", "C", "band", p), "id"), poisson, part))
  best <- fits[[which.min(sapply(fits, AIC))]]
  missed <- predict(best, data.frame(A = 0, B = 0, C = 0, band = levels(part$band)), type = "response")
  result <- rbind(result, data.frame(area = name, seen = sum(part$id), N = sum(part$id, missed)))
}
print(result)
on_a <- glm(A ~ age + area, binomial, people[people$B == 1, ])
cat("Weighted", sum(1 / predict(on_a, people[people$A == 1, ], type = "response")), "\\n")
set.seed(1)
draws <- numeric(50)
for (b in 1:50) {
  i <- sample(nrow(people), replace = TRUE)
  draws[b] <- (sum(people$A[i]) + 1) * (sum(people$B[i]) + 1) / (sum(people$A[i] * people$B[i]) + 1) - 1
}
print(quantile(draws, c(0.025, 0.975)))
"""  # noqa: E501
START_UP = "import numpy, pandas; from pycrr.compat import base, stats"


def people(rows: int) -> pd.DataFrame:
    """People on three independent lists, each on at least one."""
    rng = np.random.default_rng(1)
    on = (rng.random((2 * rows + 100, 3)) < [0.45, 0.35, 0.25]).astype(int)
    table = pd.DataFrame(on[on.any(axis=1)][:rows], columns=list("ABC"))
    areas = rng.choice([f"area {i}" for i in range(1, 9)], rows)
    return table.assign(id=np.arange(rows) + 1, age=rng.integers(0, 90, rows), area=areas)


def timed(*command: str | Path, runs: int = 3) -> float:
    """The median of the seconds that a command takes, which must succeed."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        times.append(time.perf_counter() - start)
        if done.returncode:
            sys.exit(f"{command[0]} failed:\n{done.stdout}{done.stderr}")
    return float(np.median(times))


def main(rows: int = 200_000) -> None:
    if not shutil.which("Rscript"):
        print("Not run: Rscript is not on the PATH.")
        return
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        script, out = folder / "analysis.R", folder / "out"
        script.write_text(SCRIPT, encoding="utf-8")
        people(rows).to_csv(folder / "people.csv", index=False)
        r = timed("Rscript", "-e", "setwd(commandArgs(TRUE)); source('analysis.R')", folder)
        port = timed(sys.executable, "-m", "rref", "port", script, "--out", out, "--strict", runs=1)
        ported = timed(sys.executable, out / "ported.py")
        start = timed(sys.executable, "-c", START_UP)
        size = sum(path.stat().st_size for path in out.glob("*.json"))
    print_table(
        [f"{rows:,} person rows", "Measured", "Target"],
        [
            ("The script in R", seconds(r), ""),
            ("`rref port --strict`", seconds(port), f"{seconds(6 * r + 20)} (6 × R + 20 s)"),
            ("Python's start-up", seconds(start), ""),
            ("`ported.py`", seconds(ported), f"{seconds(2 * r + start)} (2 × R + start-up)"),
            ("Expected values", f"{size / 1e6:.2f} MB", "5 MB"),
        ],
    )
    print("\nWall time, each command in a process of its own.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
