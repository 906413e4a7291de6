# Section 5: the solution is non-negative, and the expansion nearly so.
title: The expansion is almost non-negative
operator: convection-diffusion
a: 20
b: 20
c: 5
N: 15
density: 10
initial: exp(-(x - a/2)^2)
times: [0, 0.5, 1, 2, 4, 8, 12, 16]
columns: [t, minimum]

expect:
  minimum:
    - {printed: ">= -3e-4", corrected: -3.6e-4, reason: The claim holds from t = 0.5 on but not at t = 0.}
    - &claim ">= -3e-4"
    - *claim
    - *claim
    - *claim
    - *claim
    - *claim
    - *claim
