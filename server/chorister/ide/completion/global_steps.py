"""What a global type is likely to say at the cursor."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from chorister.base import work
from chorister.calculus.model.choreography import QUEUE
from chorister.ide.completion.stepper import EFFORT, Continuation, Operation, Stepper
from chorister.lower.program import Definition
from chorister.syntax import tree
from chorister.syntax.tree import Message
from chorister.syntax.walk import leaves, terms_round

_States = tuple[Continuation | None, ...]

_MOST_GUESSES = 20
_MOST_IN_FLIGHT = 8
_MOST_CASES = 4
"""Messages in flight are followed in so many cases at a point, as each choice doubles them."""


class Fields(NamedTuple):
    """An interaction, or as much of its beginning as is known."""

    sender: str
    receiver: str = ""
    channel: str = ""
    sort: str | None = None


class Likely(NamedTuple):
    fields: Fields
    reason: str


class _Way(NamedTuple):
    """How far a run of the type has come."""

    point: Continuation | None
    last: Fields | None
    states: _States
    """Where the processes are. Empty once they differ from the type."""
    in_flight: tuple[Fields, ...] = ()


def fields_of(message: Message) -> Fields:
    return Fields(
        message.sender.text, message.receiver.text, message.channel.text, message.sort.text
    )


def likely_interactions(stepper: Stepper, typed: Definition, known: list[Fields]) -> list[Likely]:
    """What the processes do next if there are any, and then what keeps the type well-formed."""
    busy = busy_elsewhere(stepper, typed)
    performed, guessed = list[Likely](), list[Likely]()
    for point, last, states, in_flight in _ways_to_gap(stepper, typed):
        written = [fields_of(s) for s, _ in stepper.ahead(point).moves if isinstance(s, Message)]
        performed += [
            Likely(fields, "what the processes do next")
            for fields in (_enabled(stepper, states) if states else ())
            if fields not in written and all(fields.sender == other.sender for other in written)
        ]
        if len(guessed) < _MOST_GUESSES:
            guessed += _takes(written, in_flight, known)
            guessed += _guesses(written, last, known)
    found = dict.fromkeys((*performed, *guessed[:_MOST_GUESSES]))
    return [e for e in found if e.fields.sender not in busy and e.fields.receiver not in busy]


def busy_elsewhere(stepper: Stepper, typed: Definition) -> set[str]:
    """The participants of the threads beside the cursor's, who cannot be in this one too."""
    around = terms_round(typed.item.body, stepper.gap - typed.offset)
    threads = (each for term in around if isinstance(term, tree.Parallel) for each in term.threads)
    steps = (
        leaf for each in threads if not stepper.holds_gap(typed, each) for leaf in leaves(each)
    )
    messages = (step for step in steps if isinstance(step, Message))
    return {name.text for each in messages for name in (each.sender, each.receiver)} - {QUEUE}


def _guesses(written: list[Fields], last: Fields | None, known: list[Fields]) -> Iterator[Likely]:
    """Who may send: a choice's one sender, or else the last receiver, which keeps the order."""
    if written and written[0].sender == QUEUE:
        yield Likely(written[0]._replace(sort=None), "the queue decides this choice")
        return
    if written:
        sender, reason = written[0].sender, f"{written[0].sender} makes this choice"
        yield Likely(written[0]._replace(sort=None), reason)
    elif last and last.receiver != QUEUE:
        sender, reason = last.receiver, f"{last.receiver} has just received"
    else:
        return
    asker = last.sender if last else ""
    routes = dict.fromkeys(each._replace(sort=None) for each in known if each.sender == sender)
    answers_first = sorted(routes, key=lambda route: route.receiver != asker)
    yield from (Likely(route, reason) for route in answers_first[:_MOST_GUESSES])
    yield Likely(Fields(sender, "" if written or asker == QUEUE else asker), reason)


def _takes(
    written: list[Fields], in_flight: tuple[Fields, ...], known: list[Fields]
) -> Iterator[Likely]:
    """The receive of each channel's oldest message: by its receiver, or else by a peer."""
    oldest = {each.channel: each for each in reversed(in_flight)}
    for sent in reversed(oldest.values()) if all(w.sender == QUEUE for w in written) else ():
        takers = [each.receiver for each in known if each.channel == sent.channel]
        takers += [each.sender for each in known if each.receiver == sent.sender]
        taker = next((name for name in takers if name not in (QUEUE, sent.sender)), "")
        take = sent._replace(sender=QUEUE, receiver=taker) if taker else Fields(QUEUE)
        if take not in written:
            yield Likely(take, f"{sent.sender} has sent it ahead")


def _ways_to_gap(stepper: Stepper, typed: Definition) -> Iterator[_Way]:
    """Each way to a point with the cursor's step."""
    program = stepper.program
    processes = program.of_kind("process")
    numbers = {process.item.name.text: number for number, process in enumerate(processes)}
    everybody = tuple(map(stepper.start, processes))
    for roots, states in ((program.of_kind("protocol"), everybody), ([typed], ())):
        pending = [_Way(stepper.start(root), None, states) for root in roots]
        seen, cases, found = set(pending), Counter[_Way](), False
        for count, way in enumerate(work.paced(pending)):
            if count * (len(processes) + 1) > EFFORT:
                break
            if stepper.ahead(way.point).gap:
                found = True
                yield way
            for step, target in stepper.ahead(way.point).moves:
                if isinstance(step, Message):
                    fields = fields_of(step)
                    states = way.states and _after(stepper, way.states, numbers, fields)
                    at = _Way(target, fields, states)
                    onward = at._replace(in_flight=_flying_after(way.in_flight, fields))
                    if onward not in seen and cases[at] < _MOST_CASES:
                        cases[at] += 1
                        seen.add(onward)
                        pending.append(onward)
        if found:
            return


def _flying_after(in_flight: tuple[Fields, ...], step: Fields) -> tuple[Fields, ...]:
    if step.receiver == QUEUE:
        return (*in_flight, step)[:_MOST_IN_FLIGHT]
    for index, sent in enumerate(in_flight) if step.sender == QUEUE else ():
        if sent.channel == step.channel:
            return (*in_flight[:index], *in_flight[index + 1 :])
    return in_flight


def _after(stepper: Stepper, states: _States, numbers: dict[str, int], fields: Fields) -> _States:
    """Where the processes are after an interaction; empty if they do not take part in it."""
    moved = list(states)
    for name, send in ((fields.sender, True), (fields.receiver, False)):
        if name in numbers:
            targets = dict(stepper.operations(moved[numbers[name]]))
            if (wanted := Operation(send, fields.channel, fields.sort or "")) not in targets:
                return ()
            moved[numbers[name]] = targets[wanted]
    return tuple(moved)


def _enabled(stepper: Stepper, states: _States) -> Iterator[Fields]:
    names = [process.item.name.text for process in stepper.program.of_kind("process")]
    ready = [
        (name, operation)
        for name, point in zip(names, states, strict=True)
        for operation, _ in stepper.operations(point)
    ]
    listening = {operation: name for name, operation in ready}
    for sender, operation in ready:
        if operation.send and (receiver := listening.get(operation._replace(send=False))):
            yield Fields(sender, receiver, operation.channel, operation.sort)
