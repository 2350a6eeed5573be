"""Files written as one text, in which `‸` is the cursor and `«…»` marks what is to be found.

A line `--- name` starts a file. Without one, the text is that of `main.lt`, or of `main.gt` if it
has no `[`. The file with the cursor is open and not saved; the others are only on disk.
"""

import re
import textwrap

from tests.support.lsp import CURSOR, File

_MARKS = re.compile("[‸«»]")


class Project:
    def __init__(self, editor, folder, fixture):
        editor.close_all()
        self.editor = editor
        self.folder = folder
        self.marked = _files(textwrap.dedent(fixture))
        self.texts = {name: _MARKS.sub("", text) for name, text in self.marked.items()}
        main = max(self.marked, key=lambda name: CURSOR in self.marked[name])
        for name in self.texts.keys() - {main}:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(self.texts[name].encode())
        self.file = editor.open(folder / main, self.texts[main])
        self.cursor = len(_MARKS.sub("", self.marked[main].partition(CURSOR)[0]))

    def ask(self, method, **params):
        position = self.file.position(self.cursor)
        return self.file.request(f"textDocument/{method}", position=position, **params)

    def assert_marks(self, locations):
        """The locations are just those that the fixture marks."""
        found = {}
        for name, text in self.texts.items():
            file = File(self.editor, (self.folder / name).as_uri(), text)
            ranges = [each["range"] for each in locations if each["uri"] == file.uri]
            ends = [(file.offset(r[end]), mark) for r in ranges for end, mark in _ENDS.items()]
            for offset, mark in sorted(ends, reverse=True):
                text = text[:offset] + mark + text[offset:]
            found[name] = text
        assert found == {name: text.replace(CURSOR, "") for name, text in self.marked.items()}
        assert len(locations) == sum(text.count("«") for text in self.marked.values())

    def current(self):
        """The text of each file, as the editor has it or else as it was written."""
        opened = {name: self.editor.files.get((self.folder / name).as_uri()) for name in self.texts}
        return {name: file.text if file else self.texts[name] for name, file in opened.items()}


_ENDS = {"start": "«", "end": "»"}


def _files(fixture):
    first, *rest = re.split(r"^--- (.+)\n", fixture, flags=re.MULTILINE)
    if rest:
        return dict(zip(rest[::2], rest[1::2], strict=True))
    return {"main.lt" if "[" in first else "main.gt": first}


def cases(table):
    """The arguments of `parametrize` for a dict of cases by name."""
    return {"argvalues": list(table.values()), "ids": list(table)}
