"""The portrait of a large sparse system, from its projections on ever larger subspaces."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import Map, dense, factorise, norm_bound
from pseudospec_cli.core.system import System
from pseudospec_cli.spectra.basis import Basis
from pseudospec_cli.spectra.finding import Finding, hedged
from pseudospec_cli.spectra.gain import Ports
from pseudospec_cli.spectra.matrix_portrait import MatrixPortrait
from pseudospec_cli.spectra.portrait import View
from pseudospec_cli.spectra.reduced_portrait import NOISE
from pseudospec_cli.spectra.refined_portrait import RefinedPortrait

SIZES = (60, 100, 160, 240, 360, 540)
WIDTH = 3  # of random vectors, which is the multiplicity of an eigenvalue that can be seen
MAX_PORTS = 10


class ProjectedPortrait(RefinedPortrait):
    """A subspace holds the slow motions. Whatever it has settled on, a fast one may lie outside."""

    unit = "vectors"

    def __init__(self, view: View, system: System) -> None:
        super().__init__(view, _levels(replace(view, points=24), system))
        self.system = system

    def cost(self) -> str:
        return f"a system of order {self.system.size}"

    def _find(self, name: str, eps: float) -> Finding:
        if name == "pseudospectral_radius":
            return hedged(None, "too costly at this size")
        found = super()._find(name, eps)
        if (
            name.startswith("resolvent")
            and self.system.input is None
            and self.system.mass is not None
        ):
            return hedged(found.value, "taken with B = E, as B is missing and the system large")
        return found if found.doubtful else hedged(found.value, "of the slow motions only")


def _levels(view: View, system: System) -> Iterator[MatrixPortrait]:
    """Block Krylov spaces of K = (sE − A)⁻¹E and of its adjoint. The generator is s − 1/K.

    With x = (sE − A)⁻¹B, the transfer function is Cx + (s − z) C (1 − (s − z)K)⁻¹ Kx.
    """
    n, real, rng = system.size, system.dtype.kind != "c", np.random.default_rng(0)
    shift = _shift(system)
    solve = system.resolvent(shift)
    unweighted = np.asarray if system.weight is None else factorise(system.weight)

    def forward(block: Array) -> Array:
        return solve(system.massed(block))

    def backward(block: Array) -> Array:
        image = solve(block if system.weight is None else system.weight @ block, True)
        return unweighted(image if system.mass is None else system.mass.conj().T @ image)

    def consistent(block: Array) -> Array:
        return forward(forward(block)) if is_singular else block

    is_singular, noise = _is_singular(system), rng.standard_normal((n, WIDTH)).astype(system.dtype)
    driven = None if system.input is None else solve(dense(system.input))
    output = None if system.output is None else dense(system.output)
    starts = [forward(forward(noise)), backward(noise)]
    if driven is not None:
        starts[0] = np.c_[starts[0], forward(driven[:, :MAX_PORTS])]
    if output is not None:
        starts[1] = np.c_[starts[1], backward(unweighted(output[:MAX_PORTS].conj().T))]
    chains = [_krylov(*each, system) for each in zip((forward, backward), starts, strict=True)]
    basis = Basis(n, real, system.weight)
    for size in SIZES:
        for _ in range(size):
            if len(basis) < size:
                basis.add(np.c_[next(chains[0]), consistent(next(chains[1]))])
        vectors = basis.rows.T
        inverse = np.linalg.inv(basis.coordinates(forward(vectors)))
        ports = Ports(output=None if output is None else output @ vectors)
        if driven is not None:
            state = inverse @ basis.coordinates(forward(driven))
            direct = (
                [output @ (driven - vectors @ state)] if output is not None and is_singular else []
            )
            ports = replace(ports, input=inverse @ state, feedthrough=direct)
        generator = shift * np.eye(len(inverse)) - inverse
        yield MatrixPortrait(view, generator, False, lift=vectors.dot, ports=ports, noise=NOISE)


def _krylov(apply: Map, block: Array, system: System) -> Iterator[Array]:
    space = Basis(system.size, system.dtype.kind != "c", system.weight)
    while True:
        yield (block := space.add(block))
        block = apply(block) if block.size else block


def _shift(system: System) -> float:
    """The size of the slowest few eigenvalues."""
    scale = norm_bound(system.matrix) / (1 if system.mass is None else norm_bound(system.mass))
    solve = system.resolvent(1e-10 * scale)
    block = np.random.default_rng(1).standard_normal((system.size, 12)).astype(system.dtype)
    for _ in range(3):
        block = np.linalg.qr(solve(system.massed(block)))[0]
    inverses = np.linalg.eigvals(block.conj().T @ solve(system.massed(block)))
    return float(1 / np.median(np.abs(inverses)))


def _is_singular(system: System) -> bool:
    try:
        system.unmassed(np.ones((system.size, 1)))
    except np.linalg.LinAlgError:
        return True
    return False
