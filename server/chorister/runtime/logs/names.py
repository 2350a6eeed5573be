"""Which name of the file a name in a log stands for."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from functools import lru_cache

from chorister.base.sorts import Sort
from chorister.calculus.model.local import Move, System
from chorister.runtime.logs.options import Alias
from chorister.runtime.states import observed
from chorister.syntax.lexer import normal_name

_OTHER_CHARACTERS = re.compile(r"\W+")
_INDICES_OR_PAYLOAD = re.compile(r"(?=\[-?\d+\]|\()")


def _plain(name: str) -> str:
    """With `_` for each run of other characters. Indices and a payload must agree as they are."""
    stem, *rest = _INDICES_OR_PAYLOAD.split(normal_name(name.strip()), 1)
    return _OTHER_CHARACTERS.sub("_", stem) + "".join("".join(rest).split())


class _Spellings:
    """The names of one kind that the file has."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = dict.fromkeys(names)
        pairs = {
            (plain, name)
            for name in self.names
            for plain in (_plain(name), _OTHER_CHARACTERS.sub("_", name.removesuffix("]")))
        }
        uses = Counter(plain for plain, _ in pairs)
        self._by_plain = {plain: name for plain, name in pairs if uses[plain] == 1}

    def match(self, text: str, logged: str) -> str:
        return logged if logged in self.names else self._by_plain.get(_plain(text), logged)


class Names:
    """A name that matches nothing stays as the log has it."""

    def __init__(self, system: System, aliases: Sequence[Alias]) -> None:
        self._aliases = aliases
        self._channels: defaultdict[tuple[str, bool], dict[str, set[str]]] = defaultdict(dict)
        """The sorts and labels on each channel that a participant sends on, or receives from."""
        for machine in system.machines:
            for send, channel, sort, _, _ in (each for state in machine.states for each in state):
                sorts = self._channels[machine.name, send].setdefault(channel, set())
                sorts.update((sort, Sort.of(sort).label))
        used = [pair for each in self._channels.values() for pair in each.items()]
        self.participants = _Spellings(machine.name for machine in system.machines)
        self.listeners = {m.name for m in system.machines if not all(b.send for b in m.states[0])}
        """Those who may start with a receive."""
        self.channels = _Spellings(channel for channel, _ in used if channel)
        self.sorts = _Spellings(sorted({sort for _, sorts in used for sort in sorts}))
        self.alias = lru_cache(maxsize=4096)(self._alias)
        self.move = lru_cache(maxsize=4096)(self._move)
        self.subscriptions = lru_cache(maxsize=4096)(self._subscriptions)
        self.between = lru_cache(maxsize=4096)(self._between)
        self.senders = lru_cache(maxsize=4096)(self._senders)

    def _alias(self, text: str) -> str | None:
        fitting = (name for each, name in self._aliases if text == each or fnmatchcase(text, each))
        return next(fitting, None) if text else None

    def _move(self, participant: str, send: bool, channel: str, sort: str) -> Move:
        texts = [self.alias(each.strip()) or each for each in (participant, channel, sort)]
        logged = observed(texts[0], send, texts[1], texts[2])
        channel = self.channels.match(texts[1], logged.channel)
        if channel not in self.channels.names and channel.count("->") == 1:
            channel = "->".join(map(self.participant, channel.split("->")))
        sort = self.sorts.match(texts[2], logged.sort)
        shown = sort if sort in self.sorts.names or "(" in sort else texts[2].strip()
        return Move(self.participants.match(texts[0], logged.participant), send, channel, shown)

    def participant(self, text: str) -> str:
        return self.move(text, True, "", "").participant

    def channel(self, text: str) -> str:
        return self.move("", True, text, "").channel

    def sort(self, text: str) -> str:
        return self.move("", True, "", text).sort

    def is_silent(self, participant: str, sort: str) -> bool:
        return self.sort(sort) in self._channels[self.participant(participant), True].get("", ())

    def _subscriptions(self, move: Move) -> list[Move]:
        """A topic that is no channel may have one for each subscriber, as in `orders_Billing`."""
        if move.channel in self.channels.names:
            return []
        topic = _plain(move.channel)
        return [
            move._replace(channel=channel)
            for channel, sorts in self._channels[move.participant, move.send].items()
            if channel.startswith(f"{topic}_") and (move.sort in sorts or not move.send)
            if channel in self._channels[channel.removeprefix(f"{topic}_"), False]
        ]

    def _between(self, sender: str, receiver: str, sort: str | None = None) -> list[str]:
        """The channels from one participant to another, or just those for this sort."""
        heard = self._channels[receiver, False]
        return [
            channel
            for channel, sorts in self._channels[sender, True].items()
            if channel in heard and (sort is None or sort in sorts)
        ]

    def _senders(self, receiver: str, sort: str | None) -> list[str]:
        return [each for each in self.participants.names if self.between(each, receiver, sort)]
