"""Limits on input, set well above real use and checked before anything large is allocated."""

from pseudospec_cli.errors import InputError

CONFIG_BYTES = 1_000_000
CONFIG_DEPTH = 20
CONFIG_NODES = 100_000  # with every alias counted in full
FORMULA_LENGTH = 2_000
FORMULA_DEPTH = 200
CASES = 10_000
TIMES = 100_000
DATA = 1_000_000
TEXT_BYTES = 1 << 30  # a matrix or data file, after decompression
LINE_BYTES = 1 << 25  # one line of such a file
MATRIX_LINE_BYTES = 1 << 20  # a row of the largest dense matrix that fits in memory
PORTRAIT_POINTS = 2_000  # along each axis
MEMORY_BYTES = 8 << 30


def require_memory(size: float, what: str, remedy: str, key: str | None = None) -> None:
    """Refuse work that is estimated to need more than MEMORY_BYTES."""
    if size > MEMORY_BYTES:
        raise InputError(
            f"{what} would need about {size / 2**30:.3g} GB of memory; "
            f"the limit is {MEMORY_BYTES >> 30} GB. {remedy}",
            key,
        )


def require_matrix(rows: int, columns: int, entries: float, source: str) -> None:
    """Refuse a file by the size that it declares."""
    require_memory(
        400.0 * max(rows, columns) + 32.0 * entries,
        f"{source}: an array of {rows} x {columns} with {entries:.3g} entries",
        "Check the size that the file declares, or use a smaller problem.",
    )
