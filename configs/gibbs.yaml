# Section 4: the shift of f = 1 has a jump, where the expansion overshoots whatever N is.
title: Pure convection of f = 1 overshoots at the jump
operator: convection
a: 20
c: 10
N: [50, 100]
density: 50
initial: 1
times: 5
columns: [N, t, m]
figures: [solution]

expect:
  m: 1.21                    # one value stands for every row
