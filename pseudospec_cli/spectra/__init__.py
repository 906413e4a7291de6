"""Spectra, pseudospectra and growth of matrices."""
