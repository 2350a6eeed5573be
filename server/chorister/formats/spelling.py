"""Renaming: what a notation can spell keeps its name, and no two things ever get the same."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence

from chorister.base.fresh import FreshNames
from chorister.base.names import is_placeholder, placeholders
from chorister.base.sorts import Field, Sort
from chorister.syntax.lexer import is_name

Spell = Callable[[str], str]

_INDEX = re.compile(r"\[(\d+)\]")
_DIGITS = ("ZERO", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE")
_KMC_KEYWORDS = frozenset({"rec", "end"})
_MACHINE_KEYWORDS = frozenset({"outputs", "state", "graph", "marking", "end"})
_SCRIBBLE_KEYWORDS = frozenset(
    """accept and as at aux by calls catches choice connect continue data disconnect do explicit
    false from global import instantiates interruptible len local module nested new not or package
    par protocol rec role self sig throws to true type with wrap

    __EMPTY_OP GPROTO_NAME LPROTO_NAME MODULE_NAME DATA_NAME SIG_NAME SIG_LIT PAYELEM_LIST
    UNARY_PAYELEM GDELEG_PAYELEM MODULE MODULEDECL IMPORTMODULE DATADECL SIGDECL GPROTODECL
    PROTOMOD_LIST GPROTOHEADER ROLEDECL_LIST ROLEDECL PARAMDECL_LIST DATAPARAMDECL SIGPARAMDECL
    GPROTODEF GPROTOBLOCK GINTERSEQ GMSGTRANSFER GCONNECT GDCONN GWRAP GCONTINUE GDO ROLEARG_LIST
    ROLEARG NONROLEARG_LIST NONROLEARG GCHOICE GRECURSION LPROTODECL LPROTOHEADER LSELFROLEDECL
    LPROTODEF LPROTOBLOCK LINTERSEQ LSEND LRECV LACC LREQ LDCONN LCLIENTWRAP LSERVERWRAP LCONTINUE
    LDO LCHOICE LRECURSION""".split()  # noqa: SIM905
)
"""Those of either tool, and the names of scribble-java's tokens, which it takes for keywords."""


def namespace(taken: Iterable[str] = ()) -> FreshNames:
    """A namespace in which a second `name` is `name_2`."""
    return FreshNames(taken, "{}_{}".format)


def loop_namer(names: FreshNames, spell: Spell) -> Callable[[str | None], str]:
    """Gives each loop a new name: the user's if it says something, or else the next letter."""
    letters = (each for each in map(spell, placeholders()) if each not in names.taken)
    return lambda name: names.fresh(
        spell(name) if name and not is_placeholder(name) else next(letters)
    )


def renamings(*tables: Mapping[str, str]) -> list[str]:
    """A note of the names that have changed, if any has. One stands for its like in a family."""
    families: dict[tuple[str, str], list[str]] = {}
    for old, new in dict.fromkeys(change for table in tables for change in table.items()):
        if old != new:
            is_plain = _INDEX.findall(old) == re.findall(r"\d+", new) and "[" in old
            like = (_INDEX.sub("", old), re.sub(r"\d+", "", new)) if is_plain else (old, new)
            families.setdefault(like, []).append(f"{old} as {new}")
    listed = ", ".join(first + " and so on" * bool(rest) for first, *rest in families.values())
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


class Vocabulary:
    """What the roles and the messages of an imported file are called. Each pair gets a channel."""

    def __init__(self, roles: Iterable[str], messages: Sequence[tuple[str, str, Sort]]) -> None:
        self.roles = names = namespace().rename(roles, chorister_name)
        channels = {(one, other): f"{names[one]}_{names[other]}" for one, other, _ in messages}
        self.channels = namespace().assign(channels)
        self.sorts, self.notes = _chorister_sorts(sort for _, _, sort in messages)


def _chorister_sorts(signatures: Iterable[Sort]) -> tuple[dict[Sort, str], list[str]]:
    """The sort of each signature, and a note of the words that had to change.

    `stop()` is written `stop`, unless there is also a message `stop` with no parentheses. Messages
    that differ only in the names of their fields are the same there, so they lose those names.
    """
    distinct = dict.fromkeys(signatures)
    fields = [field for each in distinct for field in each.fields]
    labels = namespace().rename((each.label for each in distinct if each.label), chorister_word)
    types = namespace().rename((each.type for each in fields), chorister_word)
    names = namespace().rename((each.name for each in fields if each.name), chorister_word)
    alike = Counter(each.unnamed() for each in distinct)

    def sort(signature: Sort) -> str:
        label = labels.get(signature.label, "")
        if signature.payload:
            kept = signature if alike[signature.unnamed()] == 1 else signature.unnamed()
            spelt = (Field(names.get(name, ""), types[type]) for name, type in kept.fields)
            return str(Sort(label, tuple(map(str, spelt))))
        has_twin = signature.payload is not None and signature._replace(payload=None) in distinct
        return f"{label}()" if has_twin else label

    notes = renamings(labels, types, names)
    if merged := ", ".join(str(each) for each, count in alike.items() if count > 1):
        notes.append(f"Left out, as they vary: the names of the fields of {merged}.")
    return {each: sort(each) for each in distinct}, notes


# kmc, Scribble and Promela


def _ascii_words(name: str) -> list[str]:
    """The runs of ASCII letters and digits, once accents are removed."""
    spelt = name.replace("ß", "ss").replace("->", " to ").replace("[-", "[minus")
    decomposed = unicodedata.normalize("NFKD", spelt)
    plain = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    return re.findall(r"[A-Za-z0-9]+", plain)


def ascii_name(name: str) -> str:
    """ASCII letters, digits and `_`, as in `Node_1_to_Node_2`."""
    return name if re.fullmatch(r"\w+", name, re.ASCII) else "_".join(_ascii_words(name))


def _camel(name: str) -> str:
    words = _ascii_words(name)
    return "".join([*words[:1], *(word[0].upper() + word[1:] for word in words[1:])])


def kmc_role(name: str) -> str:
    """Capitals only, so `b1` is `BONE`."""
    return re.sub(r"\d", lambda digit: _DIGITS[int(digit[0])], _camel(name).upper()) or "ROLE"


def kmc_label(name: str) -> str:
    """Alphanumeric, and starting in lower case."""
    word = _camel(name) or "msg"
    word = word.lower() if word.isupper() else word[0].lower() + word[1:]
    word = f"m{word}" if word[0].isdigit() else word
    return f"{word}Msg" if word in _KMC_KEYWORDS else word


def kmc_variable(name: str) -> str:
    """kmc does not go back once it has read the first letter of `rec` or `end`."""
    word = kmc_label(name)
    return f"loop{word[0].upper()}{word[1:]}" if word[0] in "re" else word


def machine_label(name: str) -> str:
    """Alphanumeric, and no keyword of kmc's machines."""
    word = _camel(name) or "msg"
    return f"{word}Msg" if word in _MACHINE_KEYWORDS else word


def scribble_label(name: str) -> str:
    """ASCII letters, digits and `_`, and no keyword of Scribble or nuScr."""
    word = ascii_name(name) or "msg"
    return f"{word}_" if word in _SCRIBBLE_KEYWORDS else word


def nuscr_label(name: str) -> str:
    """nuScr reads a number into a machine integer."""
    word = scribble_label(name)
    return f"m{word}" if word.isdigit() and len(word) > 18 else word


def scribble_name(name: str) -> str:
    word = scribble_label(name) if _ascii_words(name) else "Name"
    return f"N{word}" if word[0].isdigit() else word
