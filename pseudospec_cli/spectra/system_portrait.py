"""The portrait of E u' = A u + B g with outputs C u, in the norm ‖u‖² = u*Wu.

It is that of the generator of the motion: E⁻¹A, or for a singular E its like on the states that
keep the constraints. The gain is that of C (iωE − A)⁻¹ B.
"""

from pseudospec_cli.core.linear import dense, is_action, is_dense
from pseudospec_cli.core.system import System
from pseudospec_cli.errors import InputError
from pseudospec_cli.spectra.gain import Ports
from pseudospec_cli.spectra.matrix_portrait import MatrixPortrait
from pseudospec_cli.spectra.portrait import Portrait, View
from pseudospec_cli.spectra.projected_portrait import ProjectedPortrait
from pseudospec_cli.spectra.reduced_portrait import reduced_portrait

DENSE_SYSTEM = 2500


def system_portrait(view: View, system: System) -> Portrait:
    if system.is_plain:
        input, output = (None if m is None else dense(m) for m in (system.input, system.output))
        return MatrixPortrait(view, system.matrix, ports=Ports(input, output))
    if system.size <= DENSE_SYSTEM or is_dense(system.matrix):
        return reduced_portrait(view, system)
    if is_action(system.matrix):
        raise InputError(
            f"a portrait needs the entries of A above order {DENSE_SYSTEM}, and this "
            f"LinearOperator has order {system.size}. Give A as a sparse matrix."
        )
    return ProjectedPortrait(view, system)
