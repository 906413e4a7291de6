"""One HTML file that shows a results folder, and needs nothing else."""
