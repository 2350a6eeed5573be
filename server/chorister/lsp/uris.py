"""The paths that an editor's URIs stand for, and back.

pygls has such functions too, but they drop a query, and fail on a name that is not UTF-8.
`paths` is the module for the system's paths: `posixpath` or `ntpath`.
"""

import os
import re
from types import ModuleType
from urllib.parse import quote, unquote

_FILE_URI = re.compile(r"file:(?://([^/]*))?(/.*)", re.IGNORECASE | re.DOTALL)
_DRIVE = re.compile(r"/?([A-Za-z]:)(?=/|$)")
_REVISION = re.compile(r"(?<=\.[lg]t)[?#].*", re.IGNORECASE | re.DOTALL)
"""What tells another version of a file from the file itself, as in `a.lt?rev=1`."""


def file_of(uri: str, paths: ModuleType = os.path) -> str | None:
    """The path of a `file:` URI, however it spells its drive letter, colon and host.

    A revision of a file has a path of its own in the same folder, which need not exist.
    """
    if not (parts := _FILE_URI.fullmatch(uri)):
        return None
    own = _REVISION.sub(lambda mark: mark[0].replace("/", "%252F"), parts[2])
    host, path = (unquote(each, errors="surrogateescape") for each in (parts[1] or "", own))
    drive = _DRIVE.match(path)
    # On Windows, `\\localhost\share` is a share like any other.
    if host and not (host.lower() == "localhost" and (drive or paths.sep == "/")):
        path = f"//{host}{path}"
    elif drive:
        path = drive[1].lower() + path[drive.end() :]
    return None if "\0" in path else str(paths.normpath(path))


def path_of(uri: str) -> str:
    """The path of a file, or the URI itself for a buffer such as `untitled:Untitled-1`."""
    return file_of(uri) or uri


def is_revision(uri: str) -> bool:
    """Whether the URI names another version of a file, such as one side of a comparison."""
    return _REVISION.search(uri) is not None


def uri_of(path: str, paths: ModuleType = os.path) -> str:
    """The URI of an absolute path. Any other path is a buffer's URI already."""
    if not paths.isabs(path):
        return path
    path = path.replace(paths.sep, "/")
    if drive := _DRIVE.match(path):
        start, path = f"///{drive[1].lower()}", path[drive.end() :]
    else:
        start = "" if path.startswith("//") else "//"
    return f"file:{start}{quote(path, errors='surrogateescape')}"
