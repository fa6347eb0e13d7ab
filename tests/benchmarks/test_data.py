import numpy as np
import pytest

from benchmarks import data


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("FIMJAX_DATA", str(tmp_path))
    (tmp_path / "dense").mkdir()
    return tmp_path


def test_a_wide_file_is_read_with_its_gaps(folder):
    (folder / "dense" / "growth.csv").write_text("id,label,1,1.5\na,male,80,\nb,female,79,83\n")
    growth = data.load("growth")
    np.testing.assert_array_equal(growth.values, [[80, np.nan], [79, 83]])
    assert growth.t.tolist() == [1, 1.5]
    assert (growth.ids.tolist(), growth.labels.tolist()) == (["a", "b"], ["male", "female"])


def test_dates_become_days(folder):
    (folder / "covid_china.csv").write_text("id,2021-12-31,2022-01-02\nAnhui,1,2\n")
    covid = data.load("covid_china")
    assert covid.t.tolist() == [0, 2]
    assert covid.labels is None


def test_a_long_file_is_refused(folder):
    (folder / "long").mkdir()
    (folder / "long" / "cd4.csv").write_text("id,t,count\n1,0,500\n")
    with pytest.raises(ValueError, match="read_curves"):
        data.load("cd4")


def test_a_missing_file_names_its_source(folder):
    with pytest.raises(FileNotFoundError, match="Berkeley Growth Study"):
        data.load("growth")


def test_a_missing_folder_lists_every_set(tmp_path, monkeypatch):
    monkeypatch.setenv("FIMJAX_DATA", str(tmp_path / "absent"))
    with pytest.raises(FileNotFoundError, match="FIMJAX_DATA") as error:
        data.path("ECG200")
    assert all(f"{name}.csv" in str(error.value) for name in data.SUITE)


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(ValueError, match="ECG200"):
        data.path("ecg")


def test_the_suite_is_labelled_and_complete(shared_data):
    files = {file.stem for file in (shared_data / "dense").glob("*.csv")}
    assert set(data.SUITE) == files - {"aemet_temperature", "dti_cca"}
    for curves in map(data.load, data.SUITE):
        assert curves.values.shape == (len(curves.labels), len(curves.t))
        assert np.isfinite(curves.values).all()


def test_only_the_missing_sets_are_asked_for(folder):
    (folder / "dense" / "growth.csv").touch()
    absent = data.missing(["growth", "ECG200"])
    assert absent == ["ECG200"]
    assert "UCR" in data.how_to_get(absent)
    assert "Berkeley" not in data.how_to_get(absent)
