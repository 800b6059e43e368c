"""Covers in files."""

from tests.io.helpers import SAMPLES, sample


def test_covers(cli, tmp_path):
    def verify(instance, text, *flags):
        (tmp_path / "cover").write_text(text)
        status, out, err = cli("verify", SAMPLES[instance], tmp_path / "cover", *flags)
        return out if status < 2 else err

    counted = sample("count-first-cover.txt")
    assert "--cover-format list or --cover-format pace" in verify("rows.txt", counted)
    assert "valid, cost 9" in verify("rows.txt", counted, "--cover-format", "pace")
    assert "valid, cost 15.5" in verify("rows.txt", counted, "--cover-format", "list")
    assert "valid, cost 9" in verify("rows.txt", "0 1 0 1 1")
    assert "valid, cost 9" in verify("own-header.csv", "3\nbirch\nelm\nfir\n")
    assert "valid, cost 3" in verify("hitting.hgr", "c found by luck\n" + counted)
    assert "starts with the number" in verify("hitting.hgr", counted + "1\n")
    flags = "--cover-format", "pace", "--population", 12
    assert cli("solve", SAMPLES["dominating.gr"], *flags)[1] == "2\n2\n5\n"
