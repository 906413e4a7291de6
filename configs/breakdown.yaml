# Section 5: at b = 7.5 the eigenfunctions are dependent to double precision.
title: At b = 7.5 neither P_N (p) nor Q_N (q) is useful
operator: convection-diffusion
a: 20
b: 7.5
N: 20:100:20
density: 10
initial: exp(-(x - a/2)^2)
method: projection
columns: [N, p, {q: {of: p, method: spectral}}, cond]

expect:                      # the norm of f itself is 1.12
  p: ">= 0.1"
  q: ">= 10"
