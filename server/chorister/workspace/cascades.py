"""What may be missing from a program because some of it could not be read.

An error that only follows from such a gap is a false alarm, and a verdict would be a guess.
"""

import re
from bisect import bisect_right

from chorister.base.diagnostics import Diagnostic, Span
from chorister.syntax.tree import ParsedFile
from chorister.workspace.imports import Loaded


def without_follow_ons(found: list[Diagnostic], loaded: Loaded) -> list[Diagnostic]:
    """The diagnostics, less the undefined names that a failed import or unread text may define."""
    if not loaded.diagnostics:
        return found
    files = loaded.program.files
    unread = {path: _names_lost_in(file) for path, file in files.items()}

    def may_be_defined(use: Span) -> bool:
        name = files[use.path].text[use.start : use.end]
        visible = loaded.program.visible_from(use.path)
        return any(path in loaded.lacking or name in unread[path] for path in visible)

    return [
        each for each in found if each.code != "undefined-name" or not may_be_defined(each.span)
    ]


def may_have_lost_items(loaded: Loaded) -> bool:
    """Whether a process, a queue or an import may lie in something that could not be read."""
    unread = any(each.code == "limit" for each in loaded.diagnostics)
    files = loaded.program.files.values()
    return unread or bool(loaded.lacking) or any(map(_error_may_hide_item, files))


def _error_may_hide_item(file: ParsedFile) -> bool:
    """False if each syntax error is confined to a part or protocol that has swallowed no item."""
    errors = [each.span.start for each in file.diagnostics if each.code == "syntax"]
    if not errors:
        return False
    starts = [*(placed.offset for placed in file.items), len(file.text) + 1]
    for index in {bisect_right(starts, error) - 1 for error in errors}:
        if index < 0 or file.items[index].item.kind not in ("local", "global", "protocol"):
            return True
        stretch = file.text[starts[index] : starts[index + 1]]
        if any(sign in stretch for sign in ("[", "]", '"', "import")):
            return True
    return False


def _names_lost_in(file: ParsedFile) -> set[str]:
    """The names before `=` or after `const` in a file with errors, bar those of its items."""
    if not file.diagnostics:
        return set()
    written = re.findall(r"(?<![\w'])([\w']++)\s*+=", file.text)
    written += re.findall(r"\bconst\s++([\w']++)", file.text)
    return set(written) - {item.name.text for _, item in file.items}
