"""The recordings and published weights that lie beside the checkout, outside the project."""

import os
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("SHAKEPICK_SHARED", CHECKOUT.parent / "shared"))


def shared_data(relative_path):
    """The path of a file under the data folder; skips the test where it is missing."""
    path = SHARED / "data" / relative_path
    if not path.exists():
        pytest.skip(f"needs {relative_path} from the data folder, which is not part of the project")
    return path
