# Your own operator: A u = diffusion u'' + drift u' + potential u, with u = 0 at both ends.
title: Convection-diffusion with a variable drift
operator: differential
domain: [0, 20]
diffusion: 1/20              # numbers, or formulas in x
drift: 1 + sin(x/2)/2
density: 100                 # grid points per unit length
initial: exp(-(x - 10)^2)    # a formula, a number or a file; a list gives several data
times: 0:16:2
tolerance: 1e-6              # psx computes modes that meet it
reference: true              # also measure the true error q, by SciPy
figures: [solution]
