# The first N true eigenfunctions as a basis for a Gaussian (section 5).
title: Table 2. Eigenfunctions as a basis, by P_N (p) and Q_N (q)
operator: convection-diffusion
a: 20
b: [2.5, 5]
N: 10:100:10                 # start:stop:step
density: 10
initial: exp(-(x - a/2)^2)
method: projection
columns:
  - b
  - N
  - p                        # |f - P_N f|: least squares
  - q: {of: p, method: spectral}   # |f - Q_N f|: the same error, for the spectral expansion

expect:                      # ~ marks a value that rounding shaped: up to ten times it passes
  p: [3.9e-1, 4.6e-2, 1.7e-3, 1.8e-5, 5.3e-8, ~4.1e-11, ~1.7e-11, ~9.0e-12, ~1.2e-11, ~9.3e-12,
      7.3e-1, ~1.1e-1, ~4.8e-3, ~1.4e-4, ~1.9e-4, ~3.4e-5, ~4.8e-4, ~2.4e-5, ~1.4e-5, ~1.0e-4]
  q: [1.8e3, 1.3e3, 5.7e1, 1.4e-1, 2.0e-3, 2.9e-6, ~4.4e-10, ~1.4e-10, ~2.0e-10, ~3.4e-10,
      3.3e9, 1.4e7, 3.3e7, 2.8e5, 8.3e2, 1.7e0, ~6.0e-5, ~5.9e-5, ~9.5e-5, ~2.1e-4]
