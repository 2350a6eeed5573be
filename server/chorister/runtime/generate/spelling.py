"""The user's names as Python's names, types and strings. No other text of theirs is written."""

import json
import keyword
import re
import unicodedata

from chorister.base.sorts import Field, Sort

_SPELLINGS = {
    "int": "int integer long short nat",
    "float": "float double real",
    "str": "str string text",
    "bool": "bool boolean",
    "bytes": "bytes",
    "list[typing.Any]": "list",
    "dict[typing.Any, typing.Any]": "dict",
}
BUILT_IN = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
"""Python's type for a field's, in lower case."""
_BARE_TYPES = ("int", "float", "str", "string", "bool", "bytes")
"""A sort that is one of these is the type of its message, rather than a label."""


def fields_of(text: str) -> list[Field]:
    sort = Sort.of(text)
    if sort.payload is None:
        return [Field("", text)] if text in _BARE_TYPES else []
    return sort.fields


def words_of(text: str) -> str:
    """The text in characters that can go on a name. Python compares names in NFKC."""
    text = unicodedata.normalize("NFKC", text).replace("[-", "[minus").replace("]", "")
    return "".join(letter if f"_{letter}".isidentifier() else "_" for letter in text)


def identifier(text: str, prefix: str) -> str:
    """A public name, which starts with the prefix if it could not start as it does."""
    name = unicodedata.normalize("NFKC", words_of(text).lstrip("_"))
    if not name.isidentifier():
        name = unicodedata.normalize("NFKC", prefix + name)
    return f"{name}_" if keyword.iskeyword(name) else name


def class_name(*texts: str) -> str:
    """`ShopSendsGetKey` from `shop`, `sends` and `get_key`."""
    apart = (re.sub(r"(?<=\d)(\]\[|, ?)(?=\d)", "x", text) for text in texts)  # `Cell1x2`
    words = (word for text in apart for word in words_of(text).split("_"))
    return identifier("".join(word[:1].upper() + word[1:] for word in words), "N")


def string(text: str) -> str:
    """A literal for the text."""
    plain = json.dumps(text, ensure_ascii=False)
    return plain if text.isprintable() else repr(text)


def docstring(text: str) -> str:
    """A literal for the text, less what would need an escape."""
    kept = "".join(letter if letter.isprintable() else " " for letter in text)
    return '"""' + re.sub(r'["\\]', " ", kept) + '"""'
