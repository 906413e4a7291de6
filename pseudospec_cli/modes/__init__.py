"""Ways to find approximate eigenvectors."""
