import sys
import zlib

import pytest

import jaxbaoa as jb
from jaxbaoa.covering import limits
from tests.helpers import optimum, python, read
from tests.io.helpers import PACKINGS, sample, saved, zipped


@pytest.mark.parametrize("pack", PACKINGS)
def test_packed_files(pack):
    assert optimum(read(pack(sample("rows.txt").encode()))) == 9


def test_an_archive_of_two_is_refused():
    with pytest.raises(jb.InputError, match="2 files, not one"):
        read(saved(zipped, "1 1 1 1 1", "1 1 1 1 1"))


@pytest.mark.parametrize("pack", PACKINGS)
def test_unpacking_stops_at_the_limit(pack, monkeypatch):
    monkeypatch.setitem(limits.SIZE_LIMITS, "bytes", 10_000)
    with pytest.raises(jb.InputError, match="more than the limit of 10,000 bytes"):
        read(pack(b"1 " * 10**6))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")
def test_an_archive_of_4_gigabytes_is_refused_within_2(tmp_path):
    member = zlib.compress(b"1 " * 10**7, wbits=31)
    (tmp_path / "large.gz").write_bytes(member * 200)
    script = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
import jaxbaoa as jb
try:
    jb.load(sys.argv[1])
except jb.InputError as error:
    print(error)
"""
    assert "more than the limit" in python("-c", script, tmp_path / "large.gz")
