# Many data share one set of modes. Save them with 'psx build family -o modes.npz'.
title: A family of 1000 Gaussians
operator: differential
domain: [0, 20]
diffusion: 1/20
drift: 1
density: 100
initial:                     # a formula over the product of its own parameters
  formula: exp(-((x - centre)/width)^2)
  centre: 7:13:6/199
  width: 1:1.4:0.1
times: 0:16:2
solutions: false             # the table and each datum's bound, without 144 MB of solutions
