"""Files as people save them: any usual encoding in, and the same encoding out."""

import codecs
import os
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, NamedTuple

from chorister.base import limits
from chorister.base.diagnostics import Diagnostic, Span
from chorister.syntax.tree import Language

_Path = str | os.PathLike[str]

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_WINDOWS = "cp1252"
_LANGUAGES: dict[str, Language] = {".lt": "lt", ".gt": "gt"}


class Unreadable(Exception):
    """A path is missing, forbidden, or not a plain file. The message is for the user."""


class Decoded(NamedTuple):
    """The text keeps its line ends, and has no byte-order mark."""

    text: str
    encoding: str = "utf-8"
    bom: bytes = b""
    diagnostics: tuple[Diagnostic, ...] = ()


def language_of(path: _Path) -> Language | None:
    return _LANGUAGES.get(os.fspath(path)[-3:].lower())


def encoding_of(data: bytes) -> tuple[bytes, str]:
    """The byte-order mark and the likely encoding of a file that starts with these bytes."""
    marked = (known for known in _BYTE_ORDER_MARKS if data.startswith(known[0]))
    return next(marked, None) or (b"", _unmarked_utf16(data) or "utf-8")


def decode(data: bytes, path: str = "") -> Decoded:
    """Never fails, and `encode` gives the same bytes back."""
    bom, encoding = encoding_of(data)
    data = data[len(bom) :]
    try:
        return Decoded(data.decode(encoding), encoding, bom)
    except UnicodeDecodeError as error:
        text = codecs.charmap_decode(data, "strict", _windows_characters())[0]
        warning = _encoding_warning(Span(path, error.start, error.start + 1), encoding)
        return Decoded(text, _WINDOWS, bom, (warning,))


def encode(decoded: Decoded, text: str) -> bytes:
    """A new text for a file, in the encoding that it had; in UTF-8 if that cannot hold it."""
    if decoded.encoding != _WINDOWS:
        return decoded.bom + text.encode(decoded.encoding)
    table = {ord(character): byte for byte, character in _windows_characters().items()}
    try:
        return decoded.bom + codecs.charmap_encode(text, "strict", table)[0]
    except UnicodeEncodeError:
        return text.encode("utf-8")


def _unmarked_utf16(data: bytes) -> str | None:
    """Spaces and punctuation are ASCII in any script, so in UTF-16 many high bytes are zero."""
    sample = data[:65536]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if len(data) % 2 or max(even, odd) <= 2 * min(even, odd):
        return None
    if max(even, odd) <= len(sample) // 16 and "\ufffd" not in data.decode("utf-8", "replace"):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _windows_characters() -> dict[int, str]:
    """Windows-1252 as Windows reads it: its five unassigned bytes stand for themselves."""
    return {byte: bytes([byte]).decode(_WINDOWS, "ignore") or chr(byte) for byte in range(256)}


def _encoding_warning(span: Span, encoding: str) -> Diagnostic:
    name = encoding.upper().removesuffix("-LE").removesuffix("-BE")
    return Diagnostic(
        "encoding",
        "warning",
        f"this file is not valid {name}, so it was read as Windows-1252",
        span,
        f"the first byte that is not {name}",
        help="check that accented letters look right, then save the file as UTF-8",
    )


@contextmanager
def opened(path: str) -> Iterator[BinaryIO]:
    """A file to read. Raises `Unreadable`, and never waits on a pipe or a device."""
    try:
        _require_plain_file(path, _status(path))
        with open(path, "rb", opener=_open_without_waiting) as file:
            _require_plain_file(path, os.fstat(file.fileno()))
            yield file
    except FileNotFoundError as error:
        raise Unreadable(f"`{path}` does not exist") from error
    except OSError as error:
        raise Unreadable(f"`{path}` cannot be read: {(error.strerror or '').lower()}") from error


def read_file(path: _Path) -> Decoded:
    """Raises `Unreadable`, or `LimitError` for a huge file."""
    path = os.fspath(path)
    with opened(path) as file:
        data = file.read(limits.FILE_BYTES + 1)
    if len(data) > limits.FILE_BYTES:
        megabytes = limits.FILE_BYTES // 2**20
        raise limits.LimitError(f"`{path}` is larger than the limit of {megabytes} MB")
    return decode(data, path)


def files_below(folder: str, fail: Callable[[str], None]) -> Iterator[str]:
    """The files below a folder, but for hidden ones, `node_modules` and links to folders."""
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError as error:
        fail(f"cannot read the folder `{folder}`: {error.strerror}")
        return
    for entry in entries:
        if entry.name.startswith(".") or entry.name == "node_modules":
            continue
        if entry.is_dir(follow_symlinks=False):
            yield from files_below(entry.path, fail)
        elif not os.path.isdir(entry.path):
            yield entry.path


def _status(path: str) -> os.stat_result:
    try:
        return os.stat(path)
    except ValueError:
        raise Unreadable(f"{path!a} is not a possible name for a file") from None


def _open_without_waiting(path: str, flags: int) -> int:
    return os.open(path, flags | getattr(os, "O_NONBLOCK", 0))


def _require_plain_file(path: str, status: os.stat_result) -> None:
    if not stat.S_ISREG(status.st_mode):
        kinds = {stat.S_IFDIR: "folder", stat.S_IFIFO: "pipe", stat.S_IFSOCK: "socket"}
        kind = kinds.get(stat.S_IFMT(status.st_mode), "device")
        raise Unreadable(f"`{path}` is a {kind}, not a file")


def write_atomically(path: _Path, data: bytes) -> None:
    """Replace a file all at once, or raise `OSError` and leave it as it was.

    It keeps its permissions, a link to it stays a link, and a read-only file is refused.
    """
    target = os.path.realpath(path)
    old = _status_if_replaceable(target)
    draft = os.path.join(os.path.dirname(target), f".chorister-{os.urandom(8).hex()}.tmp")
    mode = 0o600 if old else 0o666
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if old:
            if hasattr(os, "chown"):
                with suppress(OSError):
                    os.chown(draft, old.st_uid, old.st_gid)
            os.chmod(draft, stat.S_IMODE(old.st_mode))
        os.replace(draft, target)
    except BaseException:
        with suppress(OSError):
            os.unlink(draft)
        raise


def _status_if_replaceable(path: str) -> os.stat_result | None:
    import errno

    try:
        status = os.stat(path)
    except FileNotFoundError:
        return None
    if not stat.S_ISREG(status.st_mode):
        raise OSError(errno.EINVAL, "Not a plain file", path)
    if not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, "The file is read-only", path)
    return status
