"""Typed equations: their language, their spline spaces, and bounds on the equation itself."""
