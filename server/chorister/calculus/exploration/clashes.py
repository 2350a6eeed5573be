"""Words for the faults that show in one configuration: races, choice races and mismatches."""

from chorister.base.guessing import nearest
from chorister.calculus.exploration.causes import Fault
from chorister.calculus.exploration.network import Place
from chorister.calculus.exploration.scene import Letter, Scene
from chorister.calculus.findings import Finding
from chorister.calculus.model.local import Transition
from chorister.calculus.phrases import exact_message, listing, message, written

RELATED = 8
"""How many other parties a finding points at."""


def race(fault: Fault, scene: Scene) -> Finding:
    network, (number,) = scene.network, fault.channels
    channel = network.channels[number]
    # The intruder is the one with other options, or else the one that came last.
    intruder = max(fault.parties, key=lambda p: (len(p.channels) > 1, scene.last_move[p.owner]))
    rivals = [place for place in fault.parties if place is not intruder]
    name, rival = scene.name(intruder), scene.name(rivals[0])
    action = _on(intruder, number)[0]
    everybody = listing(map(scene.name, fault.parties))
    each = "both" if len(rivals) == 1 else "all"
    if intruder.send:
        doing = "is ready to send"
        text = f"{everybody} can {each} send on `{channel}` at once, so their order is up to chance"
        advice = f"give {name} a channel of its own, or have it wait to hear that {rival} has sent"
    else:
        doing = "listens"
        text = f"{everybody} {each} listen on `{channel}` at once, so who receives is up to chance"
        advice = f"give {name} a channel of its own, or have it wait to hear that {rival} is served"
        if len(intruder.channels) > 1:
            advice = f"remove this branch if {name} has no use for it, or give it its own channel"
    if not network.users[intruder.ports[intruder.channels.index(number)] ^ 1]:
        advice = (
            f"nobody {'receives' if intruder.send else 'sends'} on `{channel}`: should one of them "
            f"be {written(not action.send, channel, action.sort)}? `!` sends and `?` receives"
        )
    related = tuple(
        (_on(place, number)[0].site, f"{scene.name(place)} {doing} on `{channel}` too")
        for place in rivals[:RELATED]
    )
    label = f"{name} {doing} on `{channel}` here"
    return Finding("race", text, action.site, label, related, advice, None, name, channel)


def choice_race(fault: Fault, scene: Scene) -> Finding:
    (place,) = fault.parties
    name = scene.name(place)
    numbers = sorted(fault.channels, key=lambda channel: scene.queues[channel][0].time)
    early, late = (scene.network.channels[number] for number in numbers)
    first, second = (scene.queues[number][0] for number in numbers)
    sender, other = scene.sender(first), scene.sender(second)
    if sender and sender == other:
        text = (
            f"{name} listens on `{early}` and `{late}` at once, so what {sender} sends on "
            f"`{late}` can overtake what it sent on `{early}`"
        )
        sorts = (first.sort or early, second.sort or late)
        guards = " and ".join(written(False, early, s) for s in sorts)
        example = f", such as {guards}" if sorts[0] != sorts[1] else ""
        advice = f"put the guards on one channel, at both ends, and give each its own sort{example}"
    else:
        text = (
            f"{name} listens on `{early}` and `{late}`, and both can hold a message at once, "
            "so the branch that it takes is up to chance"
        )
        advice = (
            f"have {name} receive the two in a fixed order, or let one participant choose "
            f"and tell {name} on one channel"
        )
    related = (
        (_guard(place, numbers[0], first).site, f"{name} listens on `{early}` here"),
        _origin(scene, first, early),
        _origin(scene, second, late),
    )
    site = _guard(place, numbers[1], second).site
    label = f"{name} listens on `{late}` at the same time"
    return Finding("choice-race", text, site, label, related, advice, None, name, late)


def sort_mismatch(fault: Fault, scene: Scene) -> Finding:
    """Marked at the send if the sender has other branches that do fit, else at the receive."""
    (place,), (number,) = fault.parties, fault.channels
    name, channel = scene.name(place), scene.network.channels[number]
    letter = scene.queues[number][0]
    step, sender = scene.sent_by(letter), scene.sender(letter)
    accepted = _on(place, number)
    offered = {action.sort for action in _on(step.source, number)} if step else set()
    # A guard that the sender has another branch for is not a misspelling of this message.
    spare = [action for action in accepted if action.sort not in offered]
    meant = nearest(letter.sort, [action.sort for action in spare])
    guard = next((action for action in spare if action.sort == meant), (spare or accepted)[0])

    got = exact_message(letter.sort)
    wanted = listing((exact_message(action.sort) for action in accepted), "or")
    advice = _mismatch_advice(scene, place, number, guard if spare else None, meant is not None)
    waits = f"{name} accepts only {wanted} on `{channel}` here"
    origin = _origin(scene, letter, channel)
    if sender == name:
        text = f"{name} waits for {wanted} on `{channel}`, but finds {got} there, its own message"
        site, label, related = guard.site, waits, origin
        advice = (
            "a channel is one queue, which gives a message to whoever listens first: "
            f"use one channel for what {name} sends, and another for what it receives"
        )
    elif len(spare) < len(accepted):
        text = f"{sender} can send {got} on `{channel}`, but {name} has no branch for it"
        (site, label), related = origin, (guard.site, waits)
    else:
        instead = f"{sender} sends {got}" if sender else f"the queue holds {got}"
        text = f"{name} waits for {wanted} on `{channel}`, but {instead}"
        site, label, related = guard.site, waits, origin
    return Finding("sort-mismatch", text, site, label, (related,), advice, None, name, channel)


def _mismatch_advice(
    scene: Scene, place: Place, number: int, guard: Transition | None, misspelt: bool
) -> str:
    name, channel = scene.name(place), scene.network.channels[number]
    letter = scene.queues[number][0]
    step, sender = scene.sent_by(letter), scene.sender(letter)
    receive = written(False, channel, letter.sort)
    if guard is None:
        return f"give {name} a branch for it, `+ {receive[1:]}, or remove this one from {sender}"
    expected = written(True, channel, guard.sort)
    early = any(_does(s.target, number, letter.sort) for s in place.steps if s.channel == number)
    late = step is not None and _does(step.target, number, guard.sort)
    if early and late:
        return f"a channel keeps its messages in order: swap the two in {name} or in {sender}"
    if early and sender and not misspelt:
        return f"{name} takes that only later: send {expected} first, or remove `{guard}`"
    if late and not misspelt:
        return f"{sender} sends {message(guard.sort)} only later: have {name} do {receive} first"
    if sender and not misspelt and out_of_step(scene, place, number):
        return (
            f"the two are out of step, as {name} takes that only at another point: "
            f"have {sender} do {expected} here, or give {name} a branch for {receive}"
        )
    there = f"{expected} in {sender}" if sender else f"`{guard.sort or '_'}` in the queue"
    start = "the two sorts differ only slightly" if misspelt else "both ends must use the same sort"
    return f"{start}: write {receive} in {name}, or {there}"


def out_of_step(scene: Scene, place: Place, channel: int) -> bool:
    """Whether the listener takes the first message of the channel at some other point."""
    sort = scene.queues[channel][0].sort
    return any(_does(other, channel, sort) for other in scene.network.places[place.owner])


def unequal_loops(looping: str, stopped: str) -> str:
    return (
        f"{looping} goes round its loop more often than {stopped} does: "
        "give both the same loop, with a message that says when it is over"
    )


def _does(place: Place, channel: int, sort: str) -> bool:
    return any(action.sort == sort for action in _on(place, channel))


def _on(place: Place, channel: int) -> list[Transition]:
    return [step.action for step in place.steps if step.channel == channel]


def _guard(place: Place, channel: int, letter: Letter) -> Transition:
    guards = _on(place, channel)
    return next((guard for guard in guards if guard.sort == letter.sort), guards[0])


def _origin(scene: Scene, letter: Letter, channel: str) -> tuple[int, str]:
    if sender := scene.sender(letter):
        return letter.site, f"{sender} sends {message(letter.sort)} on `{channel}` here"
    return letter.site, f"`{channel}` holds this from the start"
