# Section 4: c = 0 gives Fourier series, which bring back at x = a what leaves at x = 0.
title: Fourier series solve the periodic problem instead
operator: convection
a: 20
c: [0, 10]
N: 40
density: 10
initial: exp(-(x - a/2)^2)
times: 15
columns:
  - c
  - q                        # against the true solution, which has left the interval
  - q_periodic: {of: q, exact: "exp(-(mod(x + t, a) - a/2)^2)"}

expect:
  q: [">= 1", <= 1e-4]
  q_periodic: [<= 1e-12, ">= 1"]
