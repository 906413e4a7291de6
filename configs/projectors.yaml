# Lemma 6: the spectral projections have norms of order exp(ba/2).
title: Norms of the spectral projections, over Lemma 6
operator: convection-diffusion
a: 20
b: 20
c: 5
N: 2
initial: exp(-(x - a/2)^2)
columns:
  - n
  - projector
  - ratio: projector / (2*pi^2*n^2 * exp(b*a/2) / (b*a)^3)

expect:
  ratio:
    printed: 1.00
    corrected: 2.00
    reason: The constant is 4 pi^2, as the paper's own formulas for k_n and <e_n, e_n*> give.
