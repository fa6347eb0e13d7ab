import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared_data():
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("FIMJAX_DATA", default))
    if not folder.is_dir():
        pytest.skip("the public data sets are not here; set FIMJAX_DATA to their folder")
    return folder


@pytest.fixture
def x64():
    import jax

    with jax.enable_x64(True):
        yield
