# Distinct eigenvalues, but eigenvectors that are nearly parallel. Try
#   psx compare spectral pseudospectral --config bidiagonal
title: A small matrix whose eigenvectors fail
operator: matrix
matrix:                      # rows, or a file: .mtx, .mat, .npy, .npz or .csv
  - [-1.00, 4, 0, 0, 0, 0, 0, 0]
  - [0, -1.01, 4, 0, 0, 0, 0, 0]
  - [0, 0, -1.02, 4, 0, 0, 0, 0]
  - [0, 0, 0, -1.03, 4, 0, 0, 0]
  - [0, 0, 0, 0, -1.04, 4, 0, 0]
  - [0, 0, 0, 0, 0, -1.05, 4, 0]
  - [0, 0, 0, 0, 0, 0, -1.06, 4]
  - [0, 0, 0, 0, 0, 0, 0, -1.07]
initial: 1                   # a number, a vector, a file, or a formula in x = 1, ..., n
times: 0:4:1
