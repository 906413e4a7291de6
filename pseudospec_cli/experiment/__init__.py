"""Run cases, and turn their solutions into rows, verdicts and warnings."""
