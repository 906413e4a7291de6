operator: matrix
matrix: A.csv
initial: 3
times: [1, 2]
