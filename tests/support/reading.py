"""Runs the text of a global type as a reader would, with no graph and no projection."""

from chorister.syntax.parser import parse
from chorister.syntax.tree import Chain, Choice, Group, Parallel, Rec, Reference, Sequence
from tests.support import oracle


def assert_runs_as_written(rng, text, system, most_steps=40):
    """The system can follow one random run of the protocol, and is done when the protocol is."""
    items = [placed.item for placed in parse(text, "gt", "random.gt").items]
    names = {}
    names.update({item.name.text: (item.body, names) for item in items if item.body})
    (protocol,) = (item for item in items if item.kind == "protocol")
    here = oracle.start(system)

    def firsts(term, names):
        match term:
            case Chain((first, *_)):
                return [first]
            case Choice(branches):
                return [first for branch in branches for first in firsts(branch, names)]
            case Sequence((part, *_)) | Group(part) | Rec(_, part):
                return firsts(part, names)
            case Reference(name):
                return firsts(*names[name.text])

    def is_open(message):
        sorts = dict(here.queues).get(message.channel.text, ())
        return message.sender.text != "*" or sorts[:1] == (message.sort.text,)

    def messages(term, names):
        match term:
            case Chain(steps, rest):
                yield from steps
                yield from messages(rest, names)
            case Choice(branches):
                options = [each for each in branches if any(map(is_open, firsts(each, names)))]
                assert options, text
                yield from messages(rng.choice(options), names)
            case Sequence(parts):
                for part in parts:
                    yield from messages(part, names)
            case Parallel(threads):
                running = [messages(thread, names) for thread in threads]
                while running:
                    if message := next(thread := rng.choice(running), None):
                        yield message
                    else:
                        running.remove(thread)
            case Rec(variable, body):
                yield from messages(body, names | {variable.text: (term, names)})
            case Group(body):
                yield from messages(body, names)
            case Reference(name):
                yield from messages(*names[name.text])

    for count, message in enumerate(messages(protocol.body, names)):
        if count == most_steps:
            return
        for party, send in (message.sender.text, True), (message.receiver.text, False):
            if party != "*":
                move = (party, send, message.channel.text, message.sort.text)
                here = oracle.successors(system, here).get(move)
                assert here, (text, count, move)
    assert not here.queues, text
    for machine, state in zip(system.machines, here.states, strict=True):
        assert not machine.states[state] or state in machine.resting, (text, machine.name)
