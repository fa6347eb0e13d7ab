import pytest

from fimjax._data.readers import delimited, read_curves


@pytest.fixture
def write(tmp_path):
    def write(content, name="curves.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(params=["small", "large"])
def read(request, write, monkeypatch):
    """Read text, with | for line ends, through the parser for small files and that for large."""
    if request.param == "large":
        monkeypatch.setattr(delimited, "LARGE_BYTES", 0)

    def read(content, name="curves.csv", **keywords):
        if isinstance(content, str):
            content = content.replace("|", "\n") + "\n"
        return read_curves(write(content, name), **keywords)

    return read
