# A wave packet grows where mu > 0, is swept out of that region, and dies: every eigenvalue is
# stable. With nu = 2 + 0.4i and g = 1 - i, the first is mu0 - nu^2/(4g) - sqrt(0.005 g).
# 'psx portrait ginzburg-landau' shows the pseudospectra and the 200-fold growth of energy.
title: The linear Ginzburg-Landau equation
operator: pde
domain: [-60, 60]
equation: u_t = -(2 + 0.4i)*u_x + (1 - i)*u_xx + (mu0 - 0.005*x^2)*u
parameters: {mu0: 0.34}
initial: exp(-(x + 8)^2/8)
times: 0:40:8
columns: [t, size, bound, spectral_abscissa]
figures: [solution]
expect:
  spectral_abscissa: -0.0176887
  bound: <= 3e-5
