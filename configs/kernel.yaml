# Theorem 4 gives the kernel K_t of R_t, and the paper wonders whether it is uniformly close to
# the true one. It is close only for sources y far from the inflow x = a.
title: The kernel of R_t beside the exact kernel
operator: convection-diffusion
a: 20
b: 20
c: 5
N: 30
density: 10
initial: exp(-(x - a/2)^2)
times: [1, 2, 4]             # the figure shows the last
columns: [t, kernel_max, kernel_norm]
figures: [kernel]
