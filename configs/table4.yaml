# The height of the Gaussian as it drifts out through x = 0 (section 5).
title: Table 4. The maximum, against that on the whole line
operator: convection-diffusion
a: 20
b: 20
c: 10
N: 15
density: 10
initial: exp(-(x - a/2)^2)
times: 0:16:2                # start:stop:step, with stop included
columns:
  - t
  - m                        # the maximum over the grid
  - m_inf: (1 + 4*t/b)^(-1/2)

expect:
  m:
    - printed: 1.0000
      corrected: 0.9994
      reason: 1.0000 is the value for N = 30, or the maximum of f itself; the stated N = 15 gives 0.9994.
    - 0.8451
    - 0.7454
    - 0.6742
    - 0.6202
    - 0.5593
    - 0.1268
    - 0.0049
    - 0.0000
  m_inf: [1.0000, 0.8452, 0.7454, 0.6742, 0.6202, 0.5774, 0.5423, 0.5130, 0.4880]
