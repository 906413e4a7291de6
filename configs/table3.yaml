# 2N + 1 pseudomodes as a basis for a Gaussian (section 5).
title: Table 3. Pseudomodes as a basis
operator: convection-diffusion   # A f = f''/b + f' on (0, a)
a: 20
b: 20
c: 5                         # the modes decay like exp(-cx/a)
N: 5:35:5                    # a list or a range gives one case for each value
density: 10                  # grid points per unit length
initial: exp(-(x - a/2)^2)
columns: [N, dim, p]         # dim = 2N + 1 and p = |f - Pf|

expect:                      # as printed; ~ marks a value that rounding shaped
  p: [3.3e-1, 3.4e-2, 1.1e-3, 1.1e-5, 3.4e-8, 2.9e-11, ~1.3e-14]
