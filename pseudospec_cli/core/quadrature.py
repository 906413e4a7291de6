"""L² norms of functions on an interval, by Gauss rules on panels that adapt to the data."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pseudospec_cli.core.arrays import Array, column_norms, product
from pseudospec_cli.core.data import Data

ORDER = 20
SPAN = 5.0  # a panel of width SPAN / |k| holds e^{kx} to rounding level
PROBES = 1 << 16  # points at which data are searched for narrow features
MAX_PANELS = 4096
MAX_DEPTH = 30

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(ORDER)
_BARYCENTRIC = (-1.0) ** np.arange(ORDER) * np.sqrt((1 - _NODES**2) * _WEIGHTS)


@dataclass(frozen=True)
class Panels:
    """A composite Gauss rule. Values at its nodes define a piecewise polynomial."""

    edges: Array

    @cached_property
    def nodes(self) -> Array:
        return _spread(self.edges[:-1], self.edges[1:], _NODES).ravel()

    @cached_property
    def weights(self) -> Array:
        return np.outer(np.diff(self.edges) / 2, _WEIGHTS).ravel()

    def scaled(self, values: Array) -> Array:
        """Values at the nodes, scaled so that Euclidean norms of columns are L² norms."""
        return np.sqrt(self.weights)[:, None] * values

    def norms(self, values: Array) -> Array:
        return column_norms(self.scaled(values))

    def split(self, edges: Array) -> Panels:
        return Panels(np.union1d(self.edges, np.clip(edges, self.edges[0], self.edges[-1])))

    def interpolate(self, values: Array, x: Array) -> Array:
        """The piecewise polynomial at increasing points x."""
        parts = np.split(x, np.searchsorted(x, self.edges[1:-1]))
        blocks = values.reshape(len(parts), ORDER, -1)
        spans = zip(parts, blocks, self.edges, np.diff(self.edges), strict=False)
        return np.vstack(
            [_lagrange(2 * (part - left) / width - 1) @ block for part, block, left, width in spans]
        )


@dataclass(frozen=True)
class Curves:
    """The modes as functions: one column for each coordinate, at the nodes of `panels`."""

    panels: Panels
    values: Array

    def measure(self, data: Data, coordinates: Array) -> tuple[Array, Array]:
        """‖f‖ and ‖f − Gφ‖ in L². On the grid alone, a fit can be wrong between the points."""
        found, unresolved = resolve(data, self.panels.edges[-1])
        fine = self.panels.split(found.edges)
        f = data(fine.nodes)
        fitted = self.panels.interpolate(product(self.values, coordinates), fine.nodes)
        return fine.norms(f), fine.norms(f - fitted) + unresolved


def resolve(data: Data, length: float) -> tuple[Panels, Array]:
    """Panels on [0, length] on which the data are polynomials, and the L² norm left over.

    A panel is halved while its polynomial misses the data at equally spaced probes.
    """
    panels = Panels(np.linspace(0, length, 33)).split(data.breaks)
    left, right, found = panels.edges[:-1], panels.edges[1:], [panels.edges]
    probes, room = PROBES // len(left), MAX_PANELS
    size, unresolved = panels.norms(data(panels.nodes)), np.zeros(data.count)
    for depth in range(MAX_DEPTH + 1):
        errors = _interpolation_errors(data, left, right, max(probes >> depth, 2 * ORDER))
        size = np.maximum(size, errors.max(axis=0))
        rough = (errors > 1e-13 * size).any(axis=1)
        room -= rough.sum()
        if room < 0 or depth == MAX_DEPTH:
            rough[:] = False
        unresolved = np.hypot(unresolved, column_norms(errors[~rough]))
        if not rough.any():
            break
        middle = (left[rough] + right[rough]) / 2
        left, right = np.r_[left[rough], middle], np.r_[middle, right[rough]]
        found.append(middle)
    return Panels(np.unique(np.concatenate(found))), unresolved


def _interpolation_errors(data: Data, left: Array, right: Array, probes: int) -> Array:
    """The L² distance [panel, datum] between the data and their polynomial."""
    local = np.linspace(-1, 1, probes) * (1 - 1e-9)  # a jump at an edge is resolved already
    at_nodes, at_probes = (
        data(_spread(left, right, x).T.ravel()).reshape(len(x), -1) for x in (_NODES, local)
    )
    errors = column_norms(at_probes - product(_lagrange(local), at_nodes))
    return errors.reshape(len(left), -1) * np.sqrt((right - left) / probes)[:, None]


def _spread(left: Array, right: Array, local: Array) -> Array:
    return left[:, None] + np.outer(right - left, (local + 1) / 2)


def _lagrange(local: Array) -> Array:
    """The matrix that takes values at the Gauss nodes of [−1, 1] to the points `local`."""
    distance = local[:, None] - _NODES
    terms = _BARYCENTRIC / np.where(distance == 0, 1e-300, distance)
    return terms / terms.sum(axis=1, keepdims=True)
