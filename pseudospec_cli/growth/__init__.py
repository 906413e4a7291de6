"""What e^{tA} can do to an error, and whether that is proved."""
