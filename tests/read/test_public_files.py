"""Each kind of file in the public data clusters from the command line, with no reading flag."""

import pytest

from fimjax import cli


@pytest.mark.parametrize(
    "pattern", ["raw/*", "long/[bcgp]*", "covid_china.csv", "other/Dodger*", "dense/dti*"]
)
def test_files_cluster(pattern, shared_data, capsys, monkeypatch):
    monkeypatch.setattr(cli, "_cache_compiled_programs", lambda: None)
    paths = sorted(shared_data.glob(pattern))
    assert paths
    for path in paths:
        flags = ["--clusters", "2", "--sample-size", "100"]
        assert cli.main(["cluster", str(path), *flags]) == 0, path
        rows = [line.rsplit(",", 5) for line in capsys.readouterr().out.splitlines()[1:]]
        assert {row[1] for row in rows} == {"0", "1"}, path
