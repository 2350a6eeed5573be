"""The label of each exported message, where one queue replaces all the channels of a pair."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from chorister.base.fresh import FreshNames
from chorister.base.sorts import Field, Sort
from chorister.calculus.model.local import Guard, System
from chorister.formats import spelling
from chorister.formats.pairs import Pairs
from chorister.formats.spelling import Spell

Labels = dict[Guard, Sort]


class Style(NamedTuple):
    """How a notation spells messages."""

    label: Spell
    numbered: Callable[[str, int], str]
    types: Mapping[str, str] | None = None
    """The name of each type. With none, a whole payload is one word, spelt as a label is."""
    empty_labels: bool = False
    named_fields: bool = False


def label_messages(
    system: System,
    pairs: Pairs,
    style: Style,
    clashes: Callable[[Labels], Iterable[Guard]] = lambda _: (),
) -> tuple[Labels, list[str]]:
    """Messages that differ stay different, and those of one choice differ in their labels.

    `clashes` finds the labels that must change for some other reason. The notes say what did.
    """
    states = [state for machine in system.machines for state in machine.states]
    named = {t.guard: Sort.of(t.sort) for state in states for t in state}
    written = {guard: sort.unnamed() for guard, sort in named.items()}
    keys = _label_keys(written, pairs, style)
    namer = FreshNames(numbered=style.numbered)
    words = namer.assign({key: style.label(_joined(key)) for key in keys.values() if key})
    payloads = _payloads(written.values(), style)
    labels = {
        guard: Sort(words.get(keys[guard], ""), payloads[signature.payload or ()])
        for guard, signature in written.items()
    }

    def keep_apart(guards: Iterable[Guard], by_payload: bool) -> None:
        seen = set()
        for channel, sort in guards:
            label, payload = labels[channel, sort]
            mark = pairs[channel], label, payload if by_payload else None
            if mark in seen:
                labels[channel, sort] = Sort(namer.fresh(label or "msg"), payload)
            seen.add(mark)

    keep_apart(written, by_payload=True)  # Such as `ping` and `ping()`.
    for state in states:
        keep_apart([each.guard for each in state], by_payload=False)
    while clashing := dict.fromkeys(clashes(labels)):
        for guard in clashing:
            labels[guard] = labels[guard]._replace(label=namer.fresh(labels[guard].label))
    notes = _notes(written, labels)
    if named == written:
        return labels, notes
    if not style.named_fields:
        return labels, [*notes, "Payloads keep their types, but not the names of their fields."]
    given = (field.name for sort in named.values() for field in sort.fields if field.name)
    names = FreshNames(numbered=style.numbered).rename(given, spelling.scribble_name)
    for guard, (label, types) in labels.items():
        fields = map(Field, (names.get(each.name, "") for each in named[guard].fields), types or ())
        labels[guard] = Sort(label, tuple(map(str, fields)))
    return labels, [*notes, *spelling.renamings(names)]


def _label_keys(written: Labels, pairs: Pairs, style: Style) -> dict[Guard, str | tuple[str, str]]:
    """What each label is made of: the sort's word, and the channel if that is not enough."""
    channels = Counter(pairs.values())
    uses = Counter((pairs[channel], sort) for channel, sort in written)
    keys: dict[Guard, str | tuple[str, str]] = {}
    for (channel, sort), signature in written.items():
        may_be_empty = style.empty_labels and (channels[pairs[channel]] == 1 or signature.payload)
        enough = uses[pairs[channel], sort] == 1 and (signature.label or may_be_empty)
        keys[channel, sort] = signature.label if enough else (channel, signature.label)
    return keys


def _joined(key: str | tuple[str, ...]) -> str:
    return key if isinstance(key, str) else "_".join(filter(None, key))


def _payloads(sorts: Iterable[Sort], style: Style) -> dict[tuple[str, ...], tuple[str, ...]]:
    payloads = dict.fromkeys(each.payload or () for each in sorts)
    if style.types is not None:
        return {payload: tuple(style.types[word] for word in payload) for payload in payloads}
    keys = {types: types[0] if len(types) == 1 else types for types in payloads if types}
    wanted = {key: style.label(_joined(key)) for key in keys.values()}
    names = FreshNames(numbered=style.numbered).assign(wanted)
    return {(): ()} | {payload: (names[key],) for payload, key in keys.items()}


def _notes(written: Labels, labels: Labels) -> list[str]:
    """A sort is named with its channel where it has more than one new spelling, or is empty."""
    spellings: dict[str, set[Sort]] = {}
    for (_, sort), signature in labels.items():
        spellings.setdefault(sort, set()).add(signature)
    changes = {}
    for (channel, sort), (label, payload) in labels.items():
        if (label, payload) != (written[channel, sort].label, written[channel, sort].payload or ()):
            old = sort if sort and len(spellings[sort]) == 1 else f"{channel}!{sort}"
            changes[old] = f"{label}({','.join(payload)})" if payload else label
    return spelling.renamings(changes)
