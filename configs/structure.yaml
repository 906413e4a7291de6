# M x'' + C x' + K x = force, written for u = (x, x'). The force starts at the first resonance,
# and stops at t = 60.
title: A two-storey frame, shaken at resonance
operator: matrix
states: [x1, x2, v1, v2]
mass: [1, 1, 2, 1]           # E; a flat list is a diagonal
matrix:
  - [0, 0, 1, 0]
  - [0, 0, 0, 1]
  - [-6, 2, -0.12, 0.04]
  - [2, -2, 0.04, -0.04]
input: [0, 0, 0, 1]          # the force acts on the roof
forcing: sin(t) * (t < 60)
output:
  - [0, 1, 0, 0]             # the sway of the roof
  - [4, 0, 0, 0]             # the shear at the base
weight:                      # errors are measured in the energy x'Kx + v'Mv
  - [6, -2, 0, 0]
  - [-2, 2, 0, 0]
  - [0, 0, 2, 0]
  - [0, 0, 0, 1]
times: 0:150:25
tolerance: 1e-9
columns: [t, output1, output1_bound, output2, output2_bound, bound]
