"""Why a mode finder stopped."""

from enum import Enum


class Stop(str, Enum):
    MET = "met"  # the tolerance
    ROUNDING = "rounding"  # more modes would not help
    GROWTH = "growth"  # it magnifies even the least residual too much
    ROOM = "room"  # no more modes fit in memory
    MESH = "mesh"  # an equation needs more splines than fit
    COUNT = "count"  # N is given, and too small
    CHOICE = "choice"  # the way, or its ε, is given, and falls short
    DISAGREEMENT = "disagreement"  # a second way gave another answer
    DEPENDENT = "dependent"  # true eigenvectors are a poor basis
    FEW = "few"  # more true eigenvectors are needed
    CANCELLATION = "cancellation"  # between the paper's modes, at a large c
    RETURN = "return"  # what leaves comes back, at a small c
    ROUGH = "rough"  # data that the paper's modes cannot fit
    GRID = "grid"  # the fit is wrong between its points
    WAVES = "waves"  # too few of the paper's modes
