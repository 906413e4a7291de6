# The set-up of Table 3, evolved. 'psx sweep' uses it when it is given no config.
# N limits the accuracy at t = 4; c limits it at t = 12, once the Gaussian has reached x = 0.
title: The paper's Gaussian, early and late
operator: convection-diffusion
a: 20
b: 20
c: 5
N: 30
density: 10
initial: exp(-(x - a/2)^2)
times: [4, 12]
