"""Files as people save them, and positions in them."""

import codecs
import os
import random
import stat

import pytest

from chorister.base import limits
from chorister.syntax.lines import LineIndex, newline_of
from chorister.syntax.reading import (
    Unreadable,
    decode,
    encode,
    language_of,
    read_file,
    write_atomically,
)

posix = pytest.mark.skipif(os.name != "posix", reason="needs pipes, links and modes")


@pytest.mark.parametrize(
    "text", ["é[ a!😀 ]\r\nB[ a? ]\r", "// " + "客户发送订单" * 40 + "\nA[a!]"]
)
@pytest.mark.parametrize(
    ("encoding", "bom"),
    [
        ("utf-8", b""),
        ("utf-8", codecs.BOM_UTF8),
        ("utf-16-le", b""),
        ("utf-16-be", b""),
        ("utf-16-le", codecs.BOM_UTF16_LE),
        ("utf-16-be", codecs.BOM_UTF16_BE),
        ("utf-32-le", codecs.BOM_UTF32_LE),
    ],
)
def test_unicode_is_read_and_written_back(text, encoding, bom):
    decoded = decode(bom + text.encode(encoding), "a.lt")
    assert (decoded.text, decoded.diagnostics) == (text, ())
    assert encode(decoded, "new é") == bom + "new é".encode(encoding)


def test_other_bytes_are_windows_1252_with_a_warning():
    decoded = decode(b"caf\xe9 \x96 \x81", "a.lt")
    assert decoded.text == "café – \x81"
    (warning,) = decoded.diagnostics
    assert (warning.code, warning.severity, warning.span) == ("encoding", "warning", ("a.lt", 3, 4))
    assert encode(decoded, "→").decode() == "→"


@pytest.mark.parametrize(
    "data", [bytes(range(256)), b"\xff\xfeodd", b"\xef\xbb\xbf\xff", b"\0", b""]
)
def test_no_byte_is_lost(data):
    decoded = decode(data, "a.lt")
    assert encode(decoded, decoded.text) == data


def test_the_language_comes_from_the_suffix_in_any_case():
    names = ["a.lt", "é b/A.GT", "a.lt.txt", "salt"]
    assert [language_of(name) for name in names] == ["lt", "gt", None, None]


@posix
def test_only_plain_files_are_read(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reasons = {"pipe": "is a pipe", ".": "is a folder", "no": "does not exist", "a\0": "possible"}
    for name, reason in {**reasons, os.devnull: "is a device"}.items():
        with pytest.raises(Unreadable, match=reason):
            read_file(tmp_path / name)


def test_a_huge_file_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 4)
    (tmp_path / "a.lt").write_bytes(b"12345")
    with pytest.raises(limits.LimitError):
        read_file(tmp_path / "a.lt")


@posix
def test_writing_keeps_permissions_and_links(tmp_path):
    real, link = tmp_path / "real.lt", tmp_path / "link.lt"
    write_atomically(real, b"old")
    real.chmod(0o640)
    link.symlink_to(real)
    write_atomically(link, b"new")
    assert link.is_symlink() and real.read_bytes() == b"new"
    assert stat.S_IMODE(real.stat().st_mode) == 0o640


def test_a_failed_write_changes_nothing(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError("No space left on device")

    path = tmp_path / "a.lt"
    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        write_atomically(path, b"new")
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"old"


def test_lines_end_only_at_lf_crlf_and_cr():
    index = LineIndex("a\f\x85\u2028\r\nb\r\r\n\nc\n")
    spans = [index.line_span(line) for line in range(index.position(len(index.text))[0] + 1)]
    assert spans == [(0, 4), (6, 7), (8, 8), (10, 10), (11, 12), (13, 13)]
    assert [newline_of(text) for text in ("a", "a\r\n\n", "\r")] == ["\n", "\r\n", "\r"]


@pytest.mark.parametrize(("encoding", "column"), [("utf-8", 6), ("utf-16", 3), ("utf-32", 2)])
def test_columns_count_code_units(encoding, column):
    index = LineIndex("x\r\né😀z\nlast")
    assert index.position(5, encoding) == (1, column)
    assert index.offset(1, column, encoding) == 5
    assert index.offset(1, column - 1, encoding) == 4
    assert index.offset(1, 99, encoding) == 6
    assert index.offset(99, 0, encoding) == 11


def test_an_edited_index_equals_a_fresh_one():
    def spans(index):
        return [index.line_span(line) for line in range(index.position(len(index.text))[0] + 1)]

    rng, index = random.Random(0), LineIndex("")
    for _ in range(2000):
        start, end = sorted(rng.randint(0, len(index.text)) for _ in range(2))
        index = index.edited(start, end, "".join(rng.choices("\r\n😀a", k=rng.randrange(5))))
        fresh, size = LineIndex(index.text), len(index.text)
        assert (spans(index), index.position(size)) == (spans(fresh), fresh.position(size))


@pytest.mark.parametrize(
    ("encoding", "codec", "unit"), [("utf-8", "utf-8", 1), ("utf-16", "utf-16-le", 2)]
)
def test_columns_far_along_one_line(encoding, codec, unit):
    line = "aé😀" * 2048
    index = LineIndex("x\n").edited(2, 2, line)
    for column in (1024, 1025, 2046, 2047, 5000, len(line)):
        units = len(line[:column].encode(codec)) // unit
        assert index.position(2 + column, encoding) == (1, units)
