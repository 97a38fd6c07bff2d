import errno
import os

import pytest

from qe_encodings import limits
from qe_encodings.errors import InputError, LimitError
from qe_encodings.files import decode, read_text, write_atomically

TEXT = "; café – 20 °C\n(check-sat)\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_each_encoding_and_line_ending_gives_the_same_text(encoding, ending):
    assert decode(TEXT.replace("\n", ending).encode(encoding)) == TEXT


@pytest.mark.parametrize("data", [b"\xff\xfea", b"x" * 300 + b"\0"], ids=["cut short", "binary"])
def test_a_file_that_is_not_text_is_refused(data):
    with pytest.raises(InputError, match="not a text file"):
        decode(data)


def test_an_endless_file_is_refused_at_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    with pytest.raises(LimitError, match="1 MB"):
        read_text("/dev/zero")


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_keeps_the_earlier_file_and_leaves_no_other(tmp_path, monkeypatch, fault):
    def fail(descriptor):
        raise fault

    (tmp_path / "out").write_text("earlier")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(fault)):
        write_atomically(tmp_path / "out", "later")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out", "earlier")]


def test_a_write_follows_a_link_and_keeps_the_permissions(tmp_path):
    (tmp_path / "out").touch(0o600)
    (tmp_path / "link").symlink_to("out")
    write_atomically(tmp_path / "link", "later")
    assert (tmp_path / "link").is_symlink()
    assert ((tmp_path / "out").read_text(), (tmp_path / "out").stat().st_mode & 0o777) == ("later", 0o600)
