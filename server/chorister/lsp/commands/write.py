"""Writing a choreography, projections or an endpoint beside its source, never over a file.

The server makes the file, on a command, and has the editor open it. An editor that cannot be asked
to do that makes the file itself, if it can.
"""

import os
from itertools import count

from lsprotocol import types

from chorister.base.diagnostics import Edit, Span
from chorister.base.limits import LimitError
from chorister.lsp.documents import Document
from chorister.lsp.params import Json
from chorister.lsp.server import name_in, server
from chorister.lsp.to_proto import document_edit
from chorister.lsp.uris import file_of
from chorister.runtime.contract import contract_of
from chorister.runtime.generate.python import python_module
from chorister.runtime.generate.spelling import identifier
from chorister.syntax.lines import newline_of
from chorister.workspace.model import Analysis
from chorister.workspace.results import NoResult, choreography_text, projection_text

COMMAND = "chorister.server.write"
SHOWS_FILES = "window.showDocument.support"


@server.command(COMMAND)
async def write(arguments: Json) -> object:
    document = await server.fetch(arguments)
    analysis = await server.analysis(document)
    try:
        path = await server.run(_write, document, analysis, arguments)
    except (NoResult, LimitError) as reason:
        # No editor shows the answer to the command of a code action.
        server.tell(types.MessageType.Warning, f"Nothing was written: {reason}")
        raise
    uri = server.documents.uri_of(path)
    if server.supports(SHOWS_FILES):
        shown = types.ShowDocumentParams(uri, take_focus=True)
        server.spawn(server.ask(types.WINDOW_SHOW_DOCUMENT, shown))
    else:
        server.tell(types.MessageType.Info, f"Wrote {path}")
    return {"uri": uri}


def edit(document: Document, analysis: Analysis, wanted: Json) -> Json:
    """An edit that creates the file. It fails if the name has been taken in the meantime."""
    path, text = _new_file(document, analysis, wanted)
    uri = server.documents.uri_of(path)
    options = types.CreateFileOptions(overwrite=False, ignore_if_exists=False)
    creation = types.CreateFile(uri=uri, options=options)
    empty = Document(uri, None, None, "", server.encoding)
    return {"documentChanges": [creation, document_edit(empty, [Edit(Span(path, 0, 0), text)])]}


def _write(document: Document, analysis: Analysis, wanted: Json) -> str:
    if file_of(document.uri) is None:
        raise NoResult("this buffer has no folder for the new file: save it first")
    path, text = _new_file(document, analysis, wanted)
    try:
        with open(path, "x", encoding="utf-8", newline="") as file:
            file.write(text)
    except OSError as error:
        raise NoResult(f"cannot write {path}: {error.strerror}") from error
    return path


def _new_file(document: Document, analysis: Analysis, wanted: Json) -> tuple[str, str]:
    """A free path, and the `role`'s endpoint, the `protocol`'s projections or the choreography."""
    protocol, role = name_in(wanted, "protocol"), name_in(wanted, "role")
    folder, source = os.path.split(document.path)
    stem, joint = os.path.splitext(source)[0], "-"
    if role is not None:
        contract = contract_of(analysis, protocol, role)
        suffix, text = "py", python_module(contract, source, role)
        stem, joint = identifier(f"{stem}_{role}".lower(), "endpoint_"), "_"
    elif protocol is not None:
        suffix, text = "lt", projection_text(analysis, protocol=protocol)
    else:
        suffix, text = "gt", choreography_text(analysis)
    names = (f"{stem}{'' if n == 1 else f'{joint}{n}'}.{suffix}" for n in count(1))
    paths = (os.path.join(folder, name) for name in names)
    free = next(p for p in paths if not os.path.lexists(p) and not server.documents.at(p))
    return free, text.replace("\n", newline_of(document.text))
