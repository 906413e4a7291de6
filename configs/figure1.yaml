# The Gaussian drifts to the left, widens, and leaves through x = 0 (section 5).
title: Figure 1. A Gaussian under convection and diffusion
operator: convection-diffusion
a: 20
b: 20
c: 5
N: 15
density: 10
initial: exp(-(x - a/2)^2)
times: [0, 4, 8, 12]
figures: [solution]

expect:                      # the heights that Table 4 prints; null skips a row
  m: [null, 0.7454, 0.6202, 0.1268]
