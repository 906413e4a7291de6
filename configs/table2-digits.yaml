# Table 2 again, and b = 7.5, with 60 digits beside double precision. It needs the extra 'digits'.
title: Table 2 free of rounding, beside double precision
operator: convection-diffusion
a: 20
digits: [60, double]
b: [2.5, 5, 7.5]
N: 10:100:10
density: 10
initial: exp(-(x - a/2)^2)
method: projection
columns:
  - digits
  - b
  - N
  - p                        # |f - P_N f|: least squares
  - q: {of: p, method: spectral}   # |f - Q_N f|
figures: errors

expect:                      # from 1500-bit arithmetic, up to N = 80; nothing of double precision
  p: [3.91e-1, 4.57e-2, 1.70e-3, 1.83e-5, 5.30e-8, 3.80e-11, 8.26e-15, 1.08e-18, null, null,
      7.27e-1, 5.11e-2, 1.86e-3, 1.7493695e-5, 4.19e-8, 6.55e-11, 2.60e-14, 1.24e-18, null, null,
      1.12, 9.19e-2, 2.67e-3, 2.03e-5, 8.01e-8, 1.18e-10, 1.86e-14, 4.3346147e-18, null, null,
      null, null, null, null, null, null, null, null, null, null,
      null, null, null, null, null, null, null, null, null, null,
      null, null, null, null, null, null, null, null, null, null]
  q: [1.76e3, 1.32e3, 5.75e1, 1.40e-1, 1.97e-3, 2.91e-6, 4.25e-10, 3.20e-14, null, null,
      3.32e9, 1.39e7, 3.27e7, 282036.16, 8.32e2, 1.66, 8.34e-5, 3.83e-8, null, null,
      2.86e15, 8.05e14, 4.49e13, 6.15e11, 2.21e9, 2.12e6, 5.45e2, 0.036567719, null, null,
      null, null, null, null, null, null, null, null, null, null,
      null, null, null, null, null, null, null, null, null, null,
      null, null, null, null, null, null, null, null, null, null]
