# A drug passes from the gut to the plasma, where it is cleared or exchanged with tissue.
title: A dose of 100 mg every 12 hours, for four days
operator: matrix
states: [gut, plasma, tissue]
matrix:                      # rates per hour
  - [-1.2, 0, 0]
  - [1.2, -0.35, 0.1]
  - [0, 0.2, -0.1]
input: [1, 0, 0]             # B: doses enter the gut
forcing: 400 * (mod(t, 12) < 0.25) * (t < 96)   # mg per hour, for a quarter of an hour
output: [0, 1/30, 0]         # C: mg per litre, in 30 litres of plasma
times: 0:144:12              # just before each dose; the figures show what lies between
tolerance: 1e-9
columns: [t, output1, output1_bound, bound]
