"""Operators: each knows its grid, its modes and an independent reference solution."""

from pseudospec_cli.operators.base import Operator
from pseudospec_cli.operators.convection import Convection
from pseudospec_cli.operators.convection_diffusion import ConvectionDiffusion
from pseudospec_cli.operators.differential import Differential
from pseudospec_cli.operators.matrix import MatrixOperator
from pseudospec_cli.operators.pde import Pde

__all__ = [
    "OPERATORS",
    "Convection",
    "ConvectionDiffusion",
    "Differential",
    "MatrixOperator",
    "Operator",
    "Pde",
]

OPERATORS: dict[str, type[Operator]] = {
    "convection": Convection,
    "convection-diffusion": ConvectionDiffusion,
    "differential": Differential,
    "matrix": MatrixOperator,
    "pde": Pde,
}
