# The Orr-Sommerfeld and Squire equations for the flow U = 1 - x^2 between walls at x = -1 and 1.
# v is the velocity across the channel, eta the vorticity about that direction, and kx and kz the
# wavenumbers along the walls. 'expect' is Orszag's growth rate of the one unstable wave.
# For streaks that gain 4897 times their energy:
#   psx portrait poiseuille --set Re=5000 --set kx=0 --set kz=2.044
title: Plane Poiseuille flow
operator: pde
domain: [-1, 1]
equation:
  - >
    v_xxt - (kx^2 + kz^2)*v_t = -i*kx*(1 - x^2)*(v_xx - (kx^2 + kz^2)*v) - 2*i*kx*v
    + (v_xxxx - 2*(kx^2 + kz^2)*v_xx + (kx^2 + kz^2)^2*v)/Re
  - eta_t = -i*kx*(1 - x^2)*eta + 2*i*kz*x*v + (eta_xx - (kx^2 + kz^2)*eta)/Re
boundary: [v = 0, v_x = 0, eta = 0]
energy: abs(v_x)^2 + (kx^2 + kz^2)*abs(v)^2 + abs(eta)^2
parameters: {Re: 10000, kx: 1, kz: 0}
initial:
  v: (1 - x^2)^2
  eta: 1 - x^2
times: 0:200:50
columns: [t, size, bound, spectral_abscissa]
figures: [solution]
expect:
  spectral_abscissa: 0.00373967
