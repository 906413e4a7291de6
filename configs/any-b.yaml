# Section 5: pseudomodes fit as well "for all values of b from 5 to 100 (and probably beyond)".
title: Pseudomodes work alike for every b
operator: convection-diffusion
a: 20
b: [5, 10, 20, 50, 100, 1000]
c: 5
N: 30
density: 10
initial: exp(-(x - a/2)^2)
columns: [b, p, cond]

expect:                      # Table 3 has 2.9e-11 at b = 20
  p: 3e-11
