"""The configs that ship with psx."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A wheel carries them inside the package; a checkout keeps them beside it.
FOLDER = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


def bundled() -> dict[str, Path]:
    """Their paths by name."""
    return {path.stem: path for path in sorted(FOLDER.glob("*.yaml"))}
