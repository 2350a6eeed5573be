"""Words for a message that is never received."""

from itertools import islice

from chorister.base.guessing import nearest
from chorister.calculus.exploration.causes import Fault
from chorister.calculus.exploration.clashes import unequal_loops
from chorister.calculus.exploration.loose_ends import COMPARED, LooseEnds, Use
from chorister.calculus.exploration.network import Place, receiving
from chorister.calculus.exploration.scene import Scene
from chorister.calculus.findings import Finding
from chorister.calculus.model.local import Transition
from chorister.calculus.phrases import listing, message, written


def orphan(fault: Fault, scene: Scene, loose_ends: LooseEnds) -> Finding:
    network, (number,) = scene.network, fault.channels
    channel, letter = network.channels[number], scene.queues[number][0]
    sender = scene.sender(letter)
    receive = written(False, channel, letter.sort)
    drop = "remove this send" if sender else "take it out of the queue"
    listeners = [scene.places[one] for one in network.users[receiving(number)]]
    related: list[tuple[int, str]] = []
    if listeners:
        clause, related, advice = _unread(scene, listeners, number, receive)
        advice += f", or {drop}"
        last = max(listeners, key=lambda place: scene.last_move[place.owner])
        repeated = letter.time > 0 and scene.sent_by(letter) in scene.run[: letter.time]
        if repeated and not network.may_use(last, receiving(number)):
            advice = unequal_loops(sender, scene.name(last))
    else:
        clause = f"nobody receives on `{channel}`"
        advice = f"add {receive} to the participant that should get it, or {drop}"
        send = Transition(True, channel, letter.sort, 0)
        if guess := loose_ends.counterpart(sender, send) or _waiting_nearby(scene, sender, send):
            name, action = guess
            related = [(action.site, f"{name} listens on `{action.channel}`")]
            here = written(True, action.channel, letter.sort) if sender else f"`{action.channel}`"
            advice = f"did you mean the same channel? Write {here} here, or {receive} in {name}"
    what = message(letter.sort)
    subject = f"{sender} sends {what} on `{channel}`" if sender else f"`{channel}` holds {what}"
    text, label = f"{subject}, but {clause}", "this is never received"
    return Finding(
        "orphan-message", text, letter.site, label, tuple(related), advice, None, sender, channel
    )


def _waiting_nearby(scene: Scene, sender: str, send: Transition) -> Use | None:
    """Somebody who is waiting for the same sort, on a channel with almost the same name."""
    uses = {
        step.action.channel: Use(scene.name(place), step.action)
        for place in scene.places
        if not place.send and scene.name(place) != sender
        for step in place.steps
        if step.action.sort == send.sort and not scene.queues[step.channel]
    }
    return uses.get(nearest(send.channel, islice(uses, COMPARED)) or "")


def _unread(
    scene: Scene, listeners: list[Place], number: int, receive: str
) -> tuple[str, list[tuple[int, str]], str]:
    """Why those that have a receive on the channel do not take this message, and what to do."""
    network, port = scene.network, receiving(number)
    channel = network.channels[number]
    for listener in listeners:
        if step := network.next_use(listener, port):
            name = scene.name(listener)
            return (
                f"{name} never gets as far as receiving it",
                [(step.action.site, f"{name} never gets here")],
                f"send {name} the message that takes it to `{step.action}`",
            )

    listener = max(listeners, key=lambda place: scene.last_move[place.owner])
    name = scene.name(listener)
    clause = f"{listing(map(scene.name, listeners))} will receive nothing more on `{channel}`"
    if len(listeners) == 1 and not listener.steps:
        clause = f"{name} finishes without receiving it"
    step = next((s for s in scene.history(listener.owner) if network.may_use(s.source, port)), None)
    if step is None:
        return clause, [], f"add {receive} to {name}"
    note = f"once {name} takes this branch, it never listens on `{channel}`"
    if step.port == port:
        note = f"{name}'s last receive on `{channel}`"
    return clause, [(step.action.site, note)], f"add {receive} to {name} after `{step.action}`"
