# Section 5: with diffusion, the front of f = 1 has no overshoot. Compare the config gibbs.
title: Diffusion removes the overshoot
operator: convection-diffusion
a: 20
b: 20
c: 5
N: 15
density: 10
initial: 1
times: [4, 8, 12]
columns: [t, m]

expect:
  m: <= 1.002
