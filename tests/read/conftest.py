import pytest

from fimjax._read.files import read_curves


@pytest.fixture
def write(tmp_path):
    def write(content, name="curves.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    """Read text, with | for line ends."""

    def read(content, name="curves.csv", **keywords):
        if isinstance(content, str):
            content = content.replace("|", "\n") + "\n"
        return read_curves(write(content, name), **keywords)

    return read
