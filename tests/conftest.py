import os
from importlib.metadata import version
from pathlib import Path

import pytest


def pytest_configure():
    """Most programs run once or twice on tiny inputs, so compiling them quickly matters most."""
    flags = ["--xla_backend_optimization_level=0"]
    if version("jaxlib").startswith("0.10."):  # later versions refuse this flag
        flags.append("--xla_cpu_use_fusion_emitters=false")
    os.environ.setdefault("XLA_FLAGS", " ".join(flags))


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
