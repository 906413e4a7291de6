# A call with strike K that is knocked out if the price x falls to B. Here t is the time to expiry.
# 'expect' is the closed form C(x) - (B/x)^(2r/sigma^2 - 1) C(B^2/x), where C is the plain call.
title: A down-and-out call under Black and Scholes
operator: pde
domain: [B, 400]
equation: V_t = sigma^2/2*x^2*V_xx + r*x*V_x - r*V
boundary:
  left: V = 0
  right: V = x - K*exp(-r*t)   # far in the money
parameters: {K: 100, B: 90, r: 0.05, sigma: 0.2}
initial: max(x - K, 0)         # the payoff; its kink needs no help
times: [0.25, 0.5, 1]
tolerance: 1e-9                # relative to the norm of the payoff, which is 3000
at: [100]
columns: [t, bound]
figures: [solution]
expect:
  V(100): [4.54707, 6.41453, 8.66547]
