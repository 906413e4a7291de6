# Section 5: what leaves at x = 0 returns at x = a times exp(-c), which shows once little is left.
title: After t = 14, c = 5 decays more slowly than c = 10
operator: convection-diffusion
a: 20
b: 20
c: 10
N: 15
density: 10
initial: exp(-(x - a/2)^2)
times: [12, 14, 16]
columns:
  - t
  - m_c5: {of: m, c: 5}
  - m_c10: m

expect:                      # Table 4's values, which c = 5 shares only up to t = 14
  m_c5: [0.1268, 0.0049, ">= 0.001"]
  m_c10: [0.1268, 0.0049, 0.0000]
