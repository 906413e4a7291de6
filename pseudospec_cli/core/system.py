"""What is evolved: E u' = A u + B g(t), with outputs C u and the norm ‖u‖² = u*Wu."""

from dataclasses import dataclass

from pseudospec_cli.core.linear import Matrix


@dataclass(frozen=True)
class System:
    """A, E, B, C and W. None stands for the identity."""

    matrix: Matrix
    mass: Matrix | None = None
    input: Matrix | None = None
    output: Matrix | None = None
    weight: Matrix | None = None

    @property
    def size(self) -> int:
        return self.matrix.shape[0]
