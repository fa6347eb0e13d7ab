import os
from importlib.metadata import version
from pathlib import Path

import pytest

CORE = Path(__file__).parent / "core"


def pytest_configure():
    """Most of the tests' time is compiling, so XLA is told to spend less on it."""
    flags = ["--xla_backend_optimization_level=1"]
    if version("jaxlib").startswith("0.10."):  # later versions refuse this flag
        flags.append("--xla_cpu_use_fusion_emitters=false")
    os.environ.setdefault("XLA_FLAGS", " ".join(flags))


@pytest.fixture(autouse=True)
def unoptimised_core(request):
    """The pure functions are compiled for many tiny inputs, and each program runs once or twice."""
    import jax

    jax.config.update("jax_disable_most_optimizations", CORE in request.path.parents)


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
