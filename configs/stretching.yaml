# The paper's f''/b - 2x f'. The drift stretches f, so its maximum never grows while its L2 norm
# grows like exp(t), until it meets the walls. Away from them a Gaussian stays one, and
# u(0) = (1 + (1 - exp(-4t))/b)^(-1/2).
title: Growth in L2 that the maximum does not show
operator: pde
domain: [-10, 10]
equation: u_t = u_xx/b - 2*x*u_x
b: 20
initial: exp(-x^2)
times: [0, 0.25, 0.5, 1, 2]
tolerance: 1e-8
at: [0]
columns: [t, size, bound]
figures: [solution]
expect:
  u(0): [1.0000000, 0.9845620, 0.9790600, 0.9763259, 0.9759079]
