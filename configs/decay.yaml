# Rates that span twenty decades. Each member's amount keeps its digits, however small it is.
title: The uranium-238 series, from one year to the age of the Earth
operator: matrix
states: [U238, Th234, U234, Th230, Ra226, Rn222, Po214, Pb210, Po210, Pb206]
matrix:                      # the longer-lived members and Po-214; half-lives in years
  - [-1/4.468e9, 0, 0, 0, 0, 0, 0, 0, 0, 0]
  - [1/4.468e9, -1/0.066, 0, 0, 0, 0, 0, 0, 0, 0]
  - [0, 1/0.066, -1/2.455e5, 0, 0, 0, 0, 0, 0, 0]
  - [0, 0, 1/2.455e5, -1/7.54e4, 0, 0, 0, 0, 0, 0]
  - [0, 0, 0, 1/7.54e4, -1/1600, 0, 0, 0, 0, 0]
  - [0, 0, 0, 0, 1/1600, -1/0.0105, 0, 0, 0, 0]
  - [0, 0, 0, 0, 0, 1/0.0105, -1/5.2e-12, 0, 0, 0]
  - [0, 0, 0, 0, 0, 0, 1/5.2e-12, -1/22.2, 0, 0]
  - [0, 0, 0, 0, 0, 0, 0, 1/22.2, -1/0.379, 0]
  - [0, 0, 0, 0, 0, 0, 0, 0, 1/0.379, 0]
scale: ln(2)
initial: {U238: 1}
times: [1, 1e3, 1e6, 4.468e9]
output: [0, 0, 0, 0, 0, 0, 0, 0, 0, 1]   # the lead
norm: l1                     # errors as shares of the total
tolerance: 1e-10
columns: [t, output1, output1_bound, bound]
