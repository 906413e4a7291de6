# Section 5: Table 5 again, for c = 10.
title: Approximate eigenvalues for c = 10
operator: convection-diffusion
a: 20
b: 20
c: 10
N: 7
density: 10
initial: exp(-(x - a/2)^2)
columns: [s, mu_re, mu_im, eps_s]

expect:
  mu_re: [-0.488, null, null, null, null, null, null, -0.729]
