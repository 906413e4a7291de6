# A shift to the left, expanded in 2N + 1 decaying waves (section 4).
title: "Table 1. Pure convection: errors at t = 0 and t = 5"
operator: convection
a: 20
density: 50                  # grid points per unit length
# The paper drops the minus sign in the second exponent.
initial: 2*exp(-10*(x - 5)^2) - exp(-(x - 5)^2/10)
times: 5
norm: max
cases:                       # c and N vary together
  - {c: 5, N: 30}
  - {c: 10, N: 30}
  - {c: 5, N: 40}
  - {c: 10, N: 40}
  - {c: 3, N: 50}
  - {c: 5, N: 50}
  - {c: 10, N: 50}
columns: [c, N, p, q]        # p: error of the fit; q: error of the solution

expect:                      # as printed, one value for each row; used only by psx check
  p: [0.056, 0.049, 0.0075, 0.0063, 0.0040, 0.00063, 0.00051]
  q: [0.056, 0.049, 0.0075, 0.0063, 0.050, 0.0067, 0.00051]
