# Water with concentration 1 enters a clean column. While the far end is out of reach, the solution
# is that of Ogata and Banks, which 'exact' spells out; 'expect' is its value at x = 2.5.
title: Solute transport in a column
operator: pde
domain: [0, 40]
equation: c_t = D*c_xx - v*c_x
boundary: {left: c = 1, right: c_x = 0}
parameters: {v: 0.6, D: 0.6}
initial: 0                   # it disagrees with the inflow; psx refines there by itself
times: 1:5:1
tolerance: 1e-8
at: [2.5]                    # a column with c at this point
exact: (erfc((x - v*t)/sqrt(4*D*t)) + exp(v*x/D)*erfc((x + v*t)/sqrt(4*D*t)))/2
columns: [t, q, bound]
figures: [solution]
expect:
  c(2.5): [0.069781, 0.303786, 0.498826, 0.636008, 0.731598]
  q: <= 2e-8
