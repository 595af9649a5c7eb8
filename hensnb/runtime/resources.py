"""Find the notebooks, docs and data: inside a wheel, or at the top of a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent

DATA = _ROOT / "data"
DOCS = _ROOT / "docs"
NOTEBOOKS = _ROOT / "notebooks"
EXAMPLE_PLANT = DATA / "examples" / "plant.csv"
