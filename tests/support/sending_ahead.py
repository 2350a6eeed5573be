"""Seeded inputs that send ahead: types with later receives, and systems with earlier sends."""

import random

from chorister.calculus.model.local import Transition
from chorister.syntax.parser import parse
from chorister.syntax.printer import print_term
from chorister.syntax.tree import Chain, Choice, Group, Message, Name, Parallel, Rec, Sequence
from chorister.syntax.walk import walk
from tests.support.generators import (
    checked_protocol,
    tidied,
    with_fresh_sites,
    with_shared_channels,
)

STAR = Name("*")


def sending_ahead(seed, protocols):
    """Global types that send ahead and have no error, each as its text and its `Checked`.

    Each comes from one of `protocols` by rewrites that ignore the rules. A rewrite stays if the
    checker accepts it, so the types are as close to a fault as the checker lets them be.
    """
    rng = random.Random(seed)
    for text, _ in protocols:
        declarations, _, body = text.partition("protocol P =")
        ((_, item),) = parse(body, "gt", "random.gt").items
        queues, term, accepted = {}, item.body, None
        for _ in range(rng.randint(2, 6)):
            held, changed = _rewritten(rng, queues, term)
            text = "".join(f"{c} : [{', '.join(sorts)}]\n" for c, sorts in held.items())
            text += f"{declarations}protocol P = {print_term(changed, width=10**6)}"
            if changed != term and (checked := checked_protocol(text)) and checked.ok:
                queues, term, accepted = held, changed, (text, checked)
        if accepted:
            yield with_shared_channels(rng, *accepted) if rng.random() < 0.5 else accepted


def _rewritten(rng, queues, term):
    wholes = [each for each in walk(term) if isinstance(each, Message) and _is_whole(each)]
    choices = [each for each in walk(term) if _has_one_route(each)]
    kind = rng.choice(["later"] * 5 + ["decided"] * 2 + ["window"])
    if kind == "decided" and choices:
        return queues, _decided_by_the_queue(rng, term, rng.choice(choices), wholes)
    if kind == "window" and wholes:
        return _with_window(rng, queues, term, rng.choice(wholes))
    return queues, _received_later(rng, term, rng.choice(wholes)) if wholes else term


def _received_later(rng, term, message):
    send, receive = _halves(message)

    def rewrite(chain):
        if not isinstance(chain, Chain) or not any(step is message for step in chain.steps):
            return None
        at = next(index for index, step in enumerate(chain.steps) if step is message)
        rest = _then(chain.steps[at + 1 :], chain.rest)
        return _then((*chain.steps[:at], send), _sunk(rng, receive, rest, must=True))

    return _mapped(term, rewrite)


def _sunk(rng, receive, term, must=False):
    """The term with the receive somewhere on each path through it. `must` rules out the front."""
    if isinstance(term, Group):
        return _sunk(rng, receive, term.body, must)
    if not must and rng.random() < 0.35:
        return _then([receive], term)
    match term:
        case Chain((first, *steps), rest) if must or first.channel.text != receive.channel.text:
            return _then([first], _sunk(rng, receive, _then(steps, rest)))
        case Choice(branches):
            return term._replace(branches=tuple(_sunk(rng, receive, b, True) for b in branches))
        case Sequence(parts):
            return Sequence(_one_changed(rng, parts, lambda part: _sunk(rng, receive, part)))
        case Parallel(threads) if rng.random() < 0.7:
            return Parallel(_one_changed(rng, threads, lambda each: _sunk(rng, receive, each)))
        case Parallel() | Rec() if rng.random() < 0.7:
            return Sequence((Group(term), _then([receive], None)))
    return _then([receive], term)


def _decided_by_the_queue(rng, term, choice, wholes):
    """The choice is sent ahead, something else happens, and then the queue picks the branch."""
    sends, receives = [], []
    for first, *steps in (branch.steps for branch in choice.branches):
        send, receive = _halves(first)
        sends.append(_then([send], None))
        receives.append((receive, *steps))
    rests = [branch.rest for branch in choice.branches]
    taken = Group(choice._replace(branches=tuple(map(_then, receives, rests))))
    reply = Message(first.receiver, first.sender, Name(f"back{first.sender.text}"), Name(""))
    between = rng.choice([reply, reply, rng.choice(wholes)._replace()])
    changed = Sequence((Group(choice._replace(branches=tuple(sends))), _then([between], taken)))
    return _mapped(term, lambda each: Group(changed) if each is choice else None)


def _with_window(rng, queues, term, message):
    """The receives on one channel lag a message behind its sends."""
    channel = message.channel.text

    def split(chain):
        if not isinstance(chain, Chain):
            return None
        steps = []
        for step in chain.steps:
            steps += _halves(step) if _is_whole(step) and step.channel.text == channel else [step]
        return Chain(tuple(steps), chain.rest and _mapped(chain.rest, split))

    send, receive = _halves(message)
    term = Group(_mapped(term, split))
    if rng.random() < 0.7:
        term = Sequence((term, _then([receive], None)))
    if rng.random() < 0.4:
        return queues, _then([send], Group(term))
    return queues | {channel: [message.sort.text or "_", *queues.get(channel, ())]}, term


def _is_whole(message):
    return STAR.text not in (message.sender.text, message.receiver.text)


def _halves(message):
    return message._replace(receiver=STAR), message._replace(sender=STAR)


def _has_one_route(term):
    if not isinstance(term, Choice) or not all(isinstance(b, Chain) for b in term.branches):
        return False
    firsts = [branch.steps[0] for branch in term.branches]
    return all(map(_is_whole, firsts)) and len({first.receiver.text for first in firsts}) == 1


def _then(steps, rest):
    if isinstance(rest, Chain):
        return Chain((*steps, *rest.steps), rest.rest)
    return Chain(tuple(steps), rest) if steps else rest


def _one_changed(rng, terms, change):
    chosen = rng.randrange(len(terms))
    return tuple(Group(change(t)) if index == chosen else t for index, t in enumerate(terms))


def _mapped(term, rewrite):
    """The term, with `rewrite(part)` for each outermost part for which that is not None."""
    if (changed := rewrite(term)) is not None:
        return changed
    match term:
        case Chain(steps, rest) if rest is not None:
            return _then(steps, _mapped(rest, rewrite))
        case Group() | Rec():
            return term._replace(body=_mapped(term.body, rewrite))
        case Choice(terms) | Sequence(terms) | Parallel(terms):
            return type(term)(tuple(_mapped(each, rewrite) for each in terms), term.operators)
    return term


def hasty(rng, system):
    """The system with some sends moved before the receives that they follow. It is often safe.

    If none can move, this is the very system that was given.
    """
    machines = list(system.machines)
    for _ in range(rng.randint(1, 6)):
        for number in rng.sample(range(len(machines)), len(machines)):
            if earlier := sending_earlier(rng, machines[number]):
                machines[number] = earlier
                break
    if tuple(machines) == system.machines:
        return system
    return with_fresh_sites(system._replace(machines=tuple(machines)))


def sending_earlier(rng, machine):
    """The machine with one send, or choice of sends, moved before the receive that it follows.

    It must follow each of the receive's branches. Done again in a loop, this opens a window.
    Returns None if there is no such send.
    """
    states = list(machine.states)
    options = []
    for number, state in enumerate(states):
        if state and not any(branch.send for branch in state) and number not in machine.resting:
            onward = [{b.guard: b.target for b in states[r.target] if b.send} for r in state]
            if onward[0] and all(sends.keys() == onward[0].keys() for sends in onward):
                options.append((number, onward))
    if not options:
        return None
    number, onward = rng.choice(options)
    receives, guards = states[number], list(onward[0])
    states[number] = [Transition(True, *guard, len(states) + n) for n, guard in enumerate(guards)]
    for guard in guards:
        states.append([r._replace(target=s[guard]) for r, s in zip(receives, onward, strict=True)])
    return tidied(machine, states)
