"""Mends the slightly wrong messages of real editors, which lsprotocol would refuse whole.

Whatever the server never reads is dropped, so nothing in it can be wrong.
"""

from collections.abc import Callable
from typing import Any

from lsprotocol import types

Json = dict[str, Any]

_LARGEST = 2**31 - 1
NO_VERSION = -_LARGEST - 1
"""What stands for a document's version where the editor gives none that LSP allows."""


def mended(method: str, params: Any, can_read: Callable[[Json], bool]) -> Any:
    """The parameters of a message, put right if their meaning is plain. They may be changed.

    `can_read` says whether lsprotocol takes some client capabilities.
    """
    if method in (types.SHUTDOWN, types.EXIT, types.INITIALIZED):
        return {} if method == types.INITIALIZED else None
    if not isinstance(params, dict):
        return params
    for unused in ("workDoneToken", "partialResultToken", "clientInfo", "locale", "trace"):
        params.pop(unused, None)
    _clamp(params.get("position"))
    _clamp_range(params.get("range"))
    document, context = _object(params.get("textDocument")), _object(params.get("context"))
    match method:
        case types.INITIALIZE:
            params["capabilities"] = _readable(params.get("capabilities"), can_read) or {}
            params["processId"] = _integer(params.get("processId"))
            params["workspaceFolders"] = _folders(params.get("workspaceFolders"))
            for root in ("rootUri", "rootPath"):
                params[root] = _text(params.get(root))
        case types.WORKSPACE_DID_CHANGE_WORKSPACE_FOLDERS:
            event = _object(params.get("event"))
            params["event"] = {key: _folders(event.get(key)) for key in ("added", "removed")}
        case types.WORKSPACE_DID_CHANGE_CONFIGURATION:
            params.setdefault("settings", None)
        case types.WORKSPACE_DID_CHANGE_WATCHED_FILES:
            uris = (_text(each.get("uri")) for each in _objects(params.get("changes")))
            params["changes"] = [{"uri": uri, "type": 2} for uri in uris if uri]
        case types.TEXT_DOCUMENT_DID_OPEN | types.TEXT_DOCUMENT_DID_CHANGE:
            _mend_text(method, document, params)
        case types.TEXT_DOCUMENT_CODE_ACTION:
            ranges = (each.get("range") for each in _objects(context.get("diagnostics")))
            named = [{"range": each, "message": ""} for each in ranges if _clamp_range(each)]
            params["context"] = {"diagnostics": named, "only": context.get("only") or None}
        case types.TEXT_DOCUMENT_COMPLETION:
            trigger = _text(context.get("triggerCharacter"))
            params["context"] = {"triggerKind": 2 if trigger else 1, "triggerCharacter": trigger}
        case types.TEXT_DOCUMENT_REFERENCES:
            params["context"] = {"includeDeclaration": context.get("includeDeclaration", True)}
        case types.TEXT_DOCUMENT_FORMATTING:
            params["options"] = {"tabSize": 2, "insertSpaces": True}
        case types.WORKSPACE_SYMBOL:
            params["query"] = _text(params.get("query")) or ""
    return params


def _mend_text(method: str, document: Json, params: Json) -> None:
    """Raises `ValueError` for a text that is no string, which lsprotocol would turn into one."""
    version = _integer(document.get("version"))
    document["version"] = NO_VERSION if version is None else version
    document["languageId"] = _text(document.get("languageId")) or ""
    changes = [document] if method == types.TEXT_DOCUMENT_DID_OPEN else params["contentChanges"]
    for change in changes:
        change.pop("rangeLength", None)
        if change.get("range") is None:
            change.pop("range", None)
        elif not _clamp_range(change["range"]):
            raise ValueError("the range of a change is no range")
        if not isinstance(change.get("text"), str):
            raise ValueError("the text is missing")


def _readable(value: object, can_read: Callable[[Any], bool]) -> object:
    """As much of a capability as lsprotocol can read, or None."""
    if can_read(value):
        return value
    kept: object = None
    if isinstance(value, list):
        kept = [each for each in value if can_read([each])]
    elif isinstance(value, dict):

        def part(key: str) -> object:
            return _readable(value[key], lambda inner: can_read({key: inner}))

        kept = {key: found for key in value if (found := part(key)) is not None}
    return kept if can_read(kept) else None


def _clamp(position: Any) -> bool:
    """Bring a position within LSP's numbers, as a huge one means the end. False if it is none."""
    for key in ("line", "character"):
        number = _object(position).get(key)
        if not isinstance(number, int | float) or not number >= 0:
            return False
        position[key] = int(min(number, _LARGEST))
    return True


def _clamp_range(where: object) -> bool:
    return all(_clamp(_object(where).get(end)) for end in ("start", "end"))


def _folders(folders: object) -> list[Json]:
    uris = (_text(each.get("uri")) for each in _objects(folders))
    return [{"uri": uri, "name": ""} for uri in uris if uri]


def _integer(value: object) -> int | None:
    if isinstance(value, int | float) and abs(value) <= _LARGEST and value % 1 == 0:
        return int(value)
    return None


def _text(value: object) -> str | None:
    return value if isinstance(value, str) else None


def _object(value: object) -> Json:
    return value if isinstance(value, dict) else {}


def _objects(value: object) -> list[Json]:
    return [each for each in value if isinstance(each, dict)] if isinstance(value, list) else []
