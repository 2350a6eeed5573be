"""Words for a wait that never ends: a deadlock, or starvation."""

from itertools import islice
from typing import NamedTuple

from chorister.calculus.exploration.causes import Fault
from chorister.calculus.exploration.clashes import RELATED, unequal_loops
from chorister.calculus.exploration.loose_ends import LooseEnds, Use, likeliest
from chorister.calculus.exploration.network import Place, Step, receiving, sending
from chorister.calculus.exploration.scene import Scene
from chorister.calculus.findings import Finding
from chorister.calculus.model.local import Transition
from chorister.calculus.phrases import listing, message, messages, written


class _Reason(NamedTuple):
    clause: str
    """What follows "but"."""
    related: list[tuple[int, str]]
    advice: str


def endless_wait(code: str, fault: Fault, scene: Scene, loose_ends: LooseEnds) -> Finding:
    # Whoever moved last is nearest to the slip: the others were waiting for it already.
    place = max(fault.parties, key=lambda party: scene.last_move[party.owner])
    circle = _circle(scene, place, fault.parties)
    guess = None
    for position, member in enumerate(circle[:RELATED] or [place]):
        if guess := _misdirected(scene, member, loose_ends):
            place, circle = member, circle[position:] + circle[:position]
            break
    name, action = scene.name(place), place.actions[0]
    clause, related, advice = _mutual(scene, circle) if circle else _unsupplied(scene, place)
    if guess:
        action, (sender, sent) = guess
        related.append((sent.site, f"{sender} sends {message(sent.sort)} on `{sent.channel}`"))
        advice = (
            f"did you mean the same channel? Write {written(False, sent.channel, action.sort)} "
            f"in {name}, or {written(True, action.channel, sent.sort)} in {sender}"
        )
    waits = "waits" if code == "deadlock" else "waits for ever"
    text = f"{name} {waits} for {messages(place.actions)}, but {clause}"
    label = f"{name} is stuck here"
    channel = action.channel
    return Finding(code, text, action.site, label, tuple(related), advice, None, name, channel)


def suppliers(scene: Scene, place: Place) -> list[int]:
    """Everybody that sends, anywhere in its process, on a channel that the place listens on."""
    users = scene.network.users
    return list(dict.fromkeys(one for c in place.channels for one in users[sending(c)]))


def _circle(scene: Scene, start: Place, group: tuple[Place, ...]) -> list[Place]:
    """A shortest list of participants from `start` on, each waiting for the next, and round."""
    network, members = scene.network, {place.owner: place for place in group}
    waiter: dict[Place, Place] = {}
    pending, asked = [start], set()
    for place in pending:
        for port in map(sending, place.channels):
            for one in () if port in asked else network.users[port]:
                other = members.get(one)
                if other and other not in waiter and network.may_use(other, port):
                    waiter[other] = place
                    pending.append(other)
            asked.add(port)
    if start not in waiter:
        return []
    circle = [waiter[start]]
    while circle[-1] is not start:
        circle.append(waiter[circle[-1]])
    return circle[::-1]


def _owed(scene: Scene, sender: Place, waiter: Place) -> Step | None:
    """The nearest send of `sender` that would reach `waiter`."""
    steps = (scene.network.next_use(sender, sending(channel)) for channel in waiter.channels)
    return next(filter(None, steps), None)


def _mutual(scene: Scene, circle: list[Place]) -> _Reason:
    first, *others = circle
    name, names = scene.name(first), [scene.name(place) for place in others]
    owed = _owed(scene, first, circle[-1])
    send = f"`{owed.action}`" if owed else "its send"
    related = []
    for place, awaited in islice(zip(others, [*names[1:], name], strict=False), RELATED):
        note = f"{scene.name(place)} waits for {messages(place.actions)} from {awaited}"
        related.append((place.actions[0].site, note))
    if owed:
        what = message(owed.action.sort)
        related.append((owed.action.site, f"{name} would send {what} only afterwards"))

    advice = f"somebody has to send first: for example, move {send} before `{first.actions[0]}`"
    if not others:
        return _Reason(f"only {name} itself sends there, and only afterwards", related, advice)
    clause = f"{names[0]} is waiting for {[*names, name][1]}"
    if len(others) == 2:
        clause += f", and {names[1]} for {name}"
    elif len(others) > 2:
        clause += f", and so on round a circle of {len(circle):,} participants"
    return _Reason(clause, related, f"{advice} in {name}")


def _unsupplied(scene: Scene, place: Place) -> _Reason:
    """Why nothing comes, where that is not because of a circle."""
    name, action = scene.name(place), place.actions[0]
    channels = listing((f"`{action.channel}`" for action in place.actions), "or")
    send = written(True, action.channel, action.sort)
    senders = [scene.places[one] for one in suppliers(scene, place) if one != place.owner]
    if not senders:
        nobody = "nobody else" if suppliers(scene, place) else "nobody"
        advice = f"add {send} to the participant that should send it, or remove this receive"
        return _Reason(f"{nobody} sends on {channels}", [], advice)

    sender = max(senders, key=lambda other: scene.last_move[other.owner])
    for other in senders:
        if owed := _owed(scene, other, place):
            return _unreached(scene, other, owed)
    who = scene.name(sender)
    if sender.steps:
        clause = f"{who} will send nothing more on {channels}"
    else:
        clause = f"{who} has finished"
    if len(senders) > 1:
        clause = f"{listing(map(scene.name, senders))} will send nothing more on {channels}"

    step = _last_chance(scene, sender, place)
    if step is None or step.port in map(sending, place.channels):
        related = (
            [(step.action.site, f"{who}'s last send on `{step.action.channel}`")] if step else []
        )
        advice = f"add {send} to {who}, or have {name} stop waiting for it"
        if any(earlier.source is place for earlier in scene.history(place.owner)):
            advice = unequal_loops(name, who)
    else:
        related = [(step.action.site, f"once {who} takes this branch, it never sends that")]
        advice = (
            f"have {who} send to {name} after `{step.action}` too, if only to tell it to stop, "
            f"and give {name} a branch for that"
        )
    if sender.steps and not sender.send and not any(scene.queues[c] for c in sender.channels):
        related.append((sender.actions[0].site, f"{who} waits for {messages(sender.actions)}"))
        if place.owner in suppliers(scene, sender):
            clause = f"{who} is waiting for {name}, and will send nothing more on {channels}"
    return _Reason(clause, related, advice)


def _unreached(scene: Scene, sender: Place, owed: Step) -> _Reason:
    who = scene.name(sender)
    related = [(owed.action.site, f"{who} never gets here")]
    advice = f"send {who} the message that takes it to `{owed.action}`, or remove this receive"
    return _Reason(f"{who} never gets as far as sending it", related, advice)


def _last_chance(scene: Scene, sender: Place, waiter: Place) -> Step | None:
    """The step after which `sender` could no longer send to `waiter`."""
    ports = [sending(channel) for channel in waiter.channels]
    for step in scene.history(sender.owner):
        if any(scene.network.may_use(step.source, port) for port in ports):
            return step
    return None


def _misdirected(
    scene: Scene, place: Place, loose_ends: LooseEnds
) -> tuple[Transition, Use] | None:
    """A guard, and the send that was probably meant for it but is on another channel."""
    network, name = scene.network, scene.name(place)
    strays = [
        Use(scene.name(step.source), step.action)
        for channel, queue in enumerate(scene.queues)
        if queue
        and (step := scene.sent_by(queue[0]))
        and step.source.owner != place.owner
        and network.users[receiving(channel)].keys() <= {place.owner}
    ]
    for step in place.steps[:RELATED]:
        senders = {network.names[one] for one in network.users[sending(step.channel)]}
        if senders:
            # The channel works elsewhere, so only a send that goes nowhere is suspect.
            theirs = (use for use in strays if use.participant in senders)
            use = likeliest(step.action, filter(loose_ends.has, theirs))
        else:
            use = loose_ends.counterpart(name, step.action) or likeliest(step.action, strays)
        if use:
            return step.action, use
    return None
