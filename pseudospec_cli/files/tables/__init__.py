"""Tables of numbers: their cells, where the numbers stand, and what the numbers stand for."""
