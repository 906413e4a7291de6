# Data that do not meet the boundary conditions: a front moves in from x = a (section 5).
title: Figure 2. The constant 1 under convection and diffusion
operator: convection-diffusion
a: 20
b: 20
c: 5
N: 15
density: 10
initial: 1
times: [0, 4, 8, 12]
figures: [solution]

expect:                      # the plateau stays at 1; null skips a row
  m: [null, 1.00, 1.00, 1.00]
