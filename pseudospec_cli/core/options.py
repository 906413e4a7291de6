"""What a user can say about the modes."""

from dataclasses import dataclass

from pseudospec_cli.errors import InputError, suggest

DEFAULT_TOLERANCE = 1e-6

CHOICES = {
    "method": ("pseudospectral", "spectral", "projection"),
    "fit": ("lstsq", "normal", "inverse"),
    "cutoff": ("exponential", "linear"),
    "norm": ("l2", "l1", "max"),
    "modes": ("auto", "schur", "dense", "krylov", "contour"),
}


@dataclass(frozen=True)
class Options:
    """The config keys of the same names; docs/reference.md describes each."""

    method: str = "pseudospectral"
    tolerance: float | None = None
    N: int | None = None
    fit: str = "lstsq"
    norm: str = "l2"  # max is only for p and q
    # Closed-form modes
    c: float | None = None
    cutoff: str = "exponential"
    alpha: float | None = None
    # Computed modes
    modes: str = "auto"
    epsilon: float | None = None
    seed: int = 0
    M: float | None = None
    gamma: float | None = None

    def __post_init__(self) -> None:
        for key, choices in CHOICES.items():
            if (value := getattr(self, key)) not in choices:
                raise InputError(f"unknown {key} '{value}'. {suggest(str(value), choices)}", key)
        for key, least in (("N", 0), ("c", 0), ("epsilon", 0), ("seed", 0), ("M", 1)):
            if (value := getattr(self, key)) is not None and not value >= least:
                raise InputError(f"{key} = {value} is out of range. Use {least} or more.", key)
        if self.N is not None and int(self.N) != self.N:
            raise InputError(f"N = {self.N} counts modes. Use a whole number.", "N")
        if self.tolerance is not None and not 0 < self.tolerance < 1:
            raise InputError(
                f"tolerance = {self.tolerance} is out of range. Use a number between 0 and 1.",
                "tolerance",
            )

    @property
    def target(self) -> float | None:
        """The tolerance to meet, or None when c or N fixes the modes instead."""
        if self.tolerance is None and self.N is None and self.c is None:
            return DEFAULT_TOLERANCE
        return self.tolerance
