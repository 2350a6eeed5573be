"""Renaming: what a notation can spell keeps its name, and no two things ever get the same."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping

from chorister.base.fresh import FreshNames
from chorister.base.names import is_placeholder, placeholders
from chorister.base.sorts import Sort
from chorister.syntax.lexer import is_name

Spell = Callable[[str], str]

_DIGITS = ("ZERO", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE")
_KMC_KEYWORDS = frozenset({"rec", "end"})
_SCRIBBLE_KEYWORDS = frozenset(
    """accept and as at aux by calls catches choice connect continue data disconnect do explicit
    from global import instantiates interruptible local module nested new or package par protocol
    rec role self sig throws to type with wrap""".split()  # noqa: SIM905
)


def namespace() -> FreshNames:
    """An empty namespace, in which a second `name` is `name_2`."""
    return FreshNames(numbered="{}_{}".format)


def loop_namer(names: FreshNames, spell: Spell) -> Callable[[str | None], str]:
    """Gives each loop a new name: the user's if it says something, or else the next letter."""
    letters = (each for each in map(spell, placeholders()) if each not in names.taken)
    return lambda name: names.fresh(
        spell(name) if name and not is_placeholder(name) else next(letters)
    )


def renamings(*tables: Mapping[str, str]) -> list[str]:
    """A note of the names that have changed, if any has."""
    changes = (f"{old} as {new}" for table in tables for old, new in table.items() if old != new)
    listed = ", ".join(dict.fromkeys(changes))
    return [f"Renamed: {listed}."] if listed else []


# Chorister


def chorister_word(word: str) -> str:
    """The spelling of a label or a payload type. `_` alone would mean no sort."""
    spelt = "".join(letter if is_name(f"a{letter}") else "_" for letter in word)
    return "__" if spelt == "_" else spelt


def chorister_name(name: str) -> str:
    word = chorister_word(name)
    if is_name(word):
        return word
    return f"{word}_" if is_name(f"{word}_") else f"_{word}"


def chorister_sorts(signatures: Iterable[Sort]) -> tuple[dict[Sort, str], list[str]]:
    """The sort of each signature, and a note of the words that had to change.

    `stop()` is written `stop`, unless there is also a message `stop` with no parentheses.
    """
    distinct = dict.fromkeys(signatures)
    labels = namespace().rename((each.label for each in distinct if each.label), chorister_word)
    types = namespace().rename((t for each in distinct for t in each.payload or ()), chorister_word)

    def sort(signature: Sort) -> str:
        label = labels.get(signature.label, "")
        if signature.payload:
            return str(Sort(label, tuple(types[word] for word in signature.payload)))
        has_twin = signature.payload is not None and signature._replace(payload=None) in distinct
        return f"{label}()" if has_twin else label

    return {each: sort(each) for each in distinct}, renamings(labels, types)


def chorister_channels(pairs: Iterable[tuple[str, str]]) -> dict[tuple[str, str], str]:
    """One channel for each sender and receiver."""
    return namespace().assign({pair: "_".join(pair) for pair in pairs})


# kmc and Scribble


def _ascii_words(name: str) -> list[str]:
    """The runs of ASCII letters and digits, once accents are removed."""
    decomposed = unicodedata.normalize("NFKD", name.replace("ß", "ss"))
    plain = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    return re.findall(r"[A-Za-z0-9]+", plain)


def _camel(name: str) -> str:
    words = _ascii_words(name)
    return "".join([*words[:1], *(word[0].upper() + word[1:] for word in words[1:])])


def kmc_role(name: str) -> str:
    """Capitals only, so `b1` is `BONE`."""
    return re.sub(r"\d", lambda digit: _DIGITS[int(digit[0])], _camel(name).upper()) or "ROLE"


def kmc_numbered_role(name: str, number: int) -> str:
    return kmc_role(f"{name}{number}")


def kmc_label(name: str) -> str:
    """Alphanumeric, and starting in lower case."""
    word = machine_label(name)
    word = word.lower() if word.isupper() else word[0].lower() + word[1:]
    word = f"m{word}" if word[0].isdigit() else word
    return f"{word}Msg" if word in _KMC_KEYWORDS else word


def machine_label(name: str) -> str:
    """Alphanumeric."""
    return _camel(name) or "msg"


def scribble_label(name: str) -> str:
    """ASCII letters, digits and `_`, and no keyword of Scribble or nuScr."""
    word = name if re.fullmatch(r"\w+", name, re.ASCII) else "_".join(_ascii_words(name)) or "msg"
    return f"{word}_" if word in _SCRIBBLE_KEYWORDS else word


def scribble_name(name: str) -> str:
    word = scribble_label(name) if _ascii_words(name) else "Name"
    return f"N{word}" if word[0].isdigit() else word
