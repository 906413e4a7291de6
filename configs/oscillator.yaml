# Davies's complex harmonic oscillator. Its eigenvalues are -sqrt(i) (2n + 1), and the norms of
# their spectral projections grow exponentially with n. Try 'psx portrait oscillator'.
title: The complex harmonic oscillator u'' - i x^2 u
operator: differential
domain: [-10, 10]
diffusion: 1
potential: -i*x^2
density: 25
initial: exp(-(x - 2)^2)
times: 0:2:0.5
figures: [solution]
