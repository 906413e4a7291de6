# Ask for an accuracy, and psx chooses c, N and density.
title: The paper's Gaussian to nine digits
operator: convection-diffusion
a: 20
b: 20
tolerance: 1e-9              # bound <= tolerance * max(|f|, |u(t)|) at every time
initial: exp(-(x - a/2)^2)
times: 0:16:2
