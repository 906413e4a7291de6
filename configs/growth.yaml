# Section 5: this semigroup never raises the maximum, yet in L2 it grows like exp(t) at first.
title: f''/b - 2x f' grows in L2
operator: differential
b: 20
domain: [-2, 2]
diffusion: 1/b
drift: -2*x
density: 200
initial: exp(-8*x^2)
times: [0, 0.25, 0.5, 1, 2]
columns:
  - t
  - growth                   # the norm of exp(tA)
  - exp_t: exp(t)
  - omega                    # its initial rate, 1 - pi^2/320
  - m
  - q
  - bound
figures: [solution]

expect:                      # the paper prints no numbers; these come from a separate computation
  growth: [1.00, 1.27, 1.59, 2.25, 2.65]
  omega: 0.969
