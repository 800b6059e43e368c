import jaxbaoa as jb
from tests.helpers import SMALL


def test_a_table_that_is_open_elsewhere_fails_no_sweep(tmp_path, monkeypatch, caplog):
    def refuse(path, content):
        raise PermissionError(13, "Access is denied", str(path))

    monkeypatch.setattr("jaxbaoa.study.runs.write_atomically", refuse)
    assert len(jb.sweep("demo", tmp_path, runs=2, **SMALL)) == len(jb.read_runs(tmp_path)) == 2
    assert "runs.csv is out of date" in caplog.text
