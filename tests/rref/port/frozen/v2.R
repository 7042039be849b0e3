# Three registers: the best model with one pair, and Chapman's estimate for two of them
d <- read.csv("counts.csv")
pairs <- c("A:B", "A:C", "B:C")
fits <- lapply(pairs, function(p) glm(reformulate(c("A", "B", "C", p), "n"), poisson, d))
best <- fits[[which.min(sapply(fits, AIC))]]
total <- sum(d$n) + exp(coef(best)[1])
cat("total", total, "\n")
once <- 0
for (i in 1:nrow(d)) if (d$A[i] + d$B[i] + d$C[i] == 1) once <- once + d$n[i]
both <- sum(d$n[d$A == 1 & d$B == 1])
chapman <- (sum(d$n * d$A) + 1) * (sum(d$n * d$B) + 1) / (both + 1) - 1
if (chapman / total > 0.5) cat("Chapman", chapman, "seen once", once, "\n")
write.csv(data.frame(total, chapman), "sizes.csv")
set.seed(4)
print(mean(rbinom(50, both, 0.4)))
spread <- fivenum(d$n)
print(spread[5] / total)
