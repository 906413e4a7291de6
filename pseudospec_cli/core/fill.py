"""What the LU factors of a sparse matrix would cost, foreseen from its pattern."""

import numpy as np
import scipy

from pseudospec_cli.core.linear import Matrix, bandwidth

MAX_FRONT = 2000  # a plane of four million points, or a cube of 140,000
ALWAYS_FITS = 20_000  # below this order, the front need not be found
NARROW = 150  # a band whose factors are cheap as it stands


def front(matrix: Matrix) -> float:
    """About the order of the largest dense block in the factors.

    The widest front of a breadth-first search is about a separator of a mesh. It overstates a
    network with hubs or few cycles, so those are counted instead.
    """
    if (band := bandwidth(matrix)) <= NARROW:
        return float(band)
    graph = scipy.sparse.csr_array(matrix != 0)
    graph = graph + graph.T
    is_hub = np.diff(graph.indptr) > np.sqrt(matrix.shape[0])
    graph = graph[~is_hub][:, ~is_hub] if is_hub.any() else graph
    if not (links := scipy.sparse.triu(graph, 1)).nnz:
        return float(is_hub.sum())
    places = np.argsort(scipy.sparse.csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True))
    width = np.quantile(np.abs(places[links.row] - places[links.col]), 0.9)
    cycles = links.nnz - graph.shape[0] + scipy.sparse.csgraph.connected_components(graph, False)[0]
    return float(is_hub.sum() + min(width, cycles + 1))


def factor_seconds(size: int, front: float) -> float:
    """By nested dissection or as a band; from operation counts, so the same on any machine."""
    return front**2 * min(6e-9 * front, 2e-10 * size)
