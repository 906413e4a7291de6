# Theorem 5 adds up the modes' errors one by one. The sharp bound lets them cancel.
title: The true error, the sharp bound and Theorem 5
operator: convection-diffusion
a: 20
b: 20
c: 10
N: 30
density: 10
initial: exp(-(x - a/2)^2)
times: 0:14:1
cutoff: exponential          # the cut-off v and its width, which define eps
alpha: 1
columns: [t, q, bound, theorem5, eps, phi1, cond]
figures: [errors]
