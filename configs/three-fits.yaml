# Section 3: G \ f (lstsq) is far more accurate than B \ G*f (normal) or inv(B) G*f (inverse).
title: Three ways to get the coefficients
operator: convection-diffusion
a: 20
b: 20
c: 10
N: 35
density: 10
initial: exp(-(x - a/2)^2)
fit: [lstsq, normal, inverse]
columns: [fit, p, cond]

expect:
  p: [<= 2e-13, ">= 1e-12", ">= 1e-12"]
