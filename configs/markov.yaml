# Two machines fail at the rate 0.01 each, and one mechanic mends at the rate 0.5.
title: A Markov chain, up to its stationary state
operator: matrix
states: [both work, one works, none works]
matrix:                      # as textbooks write it: each row sums to zero
  - [-0.02, 0.02, 0]
  - [0.5, -0.51, 0.01]
  - [0, 0.5, -0.5]
transpose: true              # so that u holds the probabilities
initial: {both work: 1}
times: [0.1, 1, 10, 1000]
norm: l1
tolerance: 1e-10
