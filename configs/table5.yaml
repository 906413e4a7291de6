# The rightmost eigenvalues, beside the approximate ones that the pseudomodes use (section 5).
title: Table 5. Eigenvalues and approximate eigenvalues
operator: convection-diffusion
a: 20
b: 20
c: 5
N: 7                         # one row for each s = 0, ..., N
density: 10
initial: exp(-(x - a/2)^2)
columns: [n, lambda, s, mu_re, mu_im]

expect:                      # the paper prints s = 1 twice, so s = 7 is missing from its eight rows
  lambda: [-5.001, -5.005, -5.011, -5.020, -5.031, -5.044, -5.060, -5.079]
  mu_re: [-0.247, -0.252, -0.267, -0.291, -0.326, -0.370, -0.425,
          {printed: -0.252, corrected: -0.489, reason: &twice The paper repeats s = 1 and leaves out s = 7.}]
  mu_im: [0.000, 0.306, 0.613, 0.919, 1.225, 1.532, 1.838,
          {printed: 0.306, corrected: 2.144, reason: *twice}]
