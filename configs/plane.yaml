# A rectangle of 22,801 points. No matrix of that order is ever formed.
# A run takes seconds; 'psx portrait plane' takes some twenty.
title: A Gaussian in a shear flow, in two dimensions
operator: differential
domain: [[0, 8], [0, 8]]
diffusion: 1/20
drift: [1 + 0.3*sin(y), 0.4]
density: 19
initial: exp(-2*((x - 5)^2 + (y - 5)^2))
times: 0:6:2
figures: [solution]
