# The set-up of Table 3, evolved. 'psx compare' uses it when it is given no config.
title: The paper's Gaussian at t = 4, by number of modes
operator: convection-diffusion
a: 20
b: 20
c: 5
N: 5:35:5
density: 10
initial: exp(-(x - a/2)^2)
times: 4
