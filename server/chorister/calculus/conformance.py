"""Whether a process follows its projection. It may listen for more, and send fewer branches."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from chorister.base import limits, work
from chorister.base.guessing import nearest
from chorister.calculus.findings import Finding
from chorister.calculus.model.local import NO_SITE, Machine, State, Transition
from chorister.calculus.phrases import listing, messages, written


class Mismatch(NamedTuple):
    finding: Finding
    """Its sites are the process's."""
    expected_sites: tuple[int, ...]
    """The sites, in the protocol, of what was expected there."""


def conform(machine: Machine, projection: Machine | None) -> list[Mismatch]:
    """The first difference along each branch. No projection means no part in the protocol."""
    if projection is None:
        return [_stranger(machine)] if machine.states[0] else []
    found: dict[object, Mismatch] = {}
    for state, expected, last in _side_by_side(machine, projection):
        for mismatch in _differences(machine, state, expected, last):
            site = mismatch.finding.site
            found.setdefault(mismatch.finding.message if site == NO_SITE else site, mismatch)
    return list(found.values())


def _side_by_side(
    machine: Machine, projection: Machine
) -> Iterator[tuple[State, State, Transition | None]]:
    """The pairs of states that the same actions lead to, nearest first, with the last action."""
    pending: list[tuple[int, int, Transition | None]] = [(0, 0, None)]
    seen = {(0, 0)}
    for count, (own, other, last) in enumerate(pending, 1):
        if count % 1000 == 0:
            work.checkpoint()
        if count > 2 * limits.PROJECTION_STATES:
            raise limits.LimitError(
                f"comparing {machine.name} with the protocol takes more than "
                f"{2 * limits.PROJECTION_STATES:,} steps"
            )
        state, expected = machine.states[own], projection.states[other]
        yield state, expected, last
        targets = {_guard(action): action.target for action in expected}
        for action in state:
            target = targets.get(_guard(action))
            if target is None:
                continue
            # Each way of ending early is its own slip, though all lead to one finished state.
            if (action.target, target) not in seen or not machine.states[action.target]:
                seen.add((action.target, target))
                pending.append((action.target, target, action))


def _guard(action: Transition) -> tuple[bool, str, str]:
    return action.send, action.channel, action.sort


def _without(state: State, other: State) -> list[Transition]:
    guards = set(map(_guard, other))
    return [action for action in state if _guard(action) not in guards]


def _differences(
    machine: Machine, state: State, expected: State, last: Transition | None
) -> Iterator[Mismatch]:
    name = machine.name
    if not state:
        if expected:
            yield _ends_early(machine, expected, last)
    elif not expected:
        yield _goes_on(name, state)
    elif state[0].send != expected[0].send:
        yield _wrong_direction(name, state, expected)
    elif state[0].send:
        for action in _without(state, expected):
            yield _wrong_send(name, action, expected, _without(expected, state))
    elif missing := _without(expected, state):
        yield _missing_receive(name, state, missing, _without(state, expected))


def _mismatch(
    name: str, action: Transition, expected: Sequence[Transition], text: str, advice: str
) -> Mismatch:
    finding = Finding(
        "protocol-mismatch",
        text,
        action.site,
        f"expected {_actions(expected, 'or')}" if expected else "expected `end`",
        help=advice,
        participant=name,
        channel=action.channel,
    )
    return Mismatch(finding, _sites(expected))


def _sites(actions: Sequence[Transition]) -> tuple[int, ...]:
    return tuple(dict.fromkeys(action.site for action in actions if action.site != NO_SITE))


def _actions(actions: Sequence[Transition], conjunction: str) -> str:
    return listing((written(*_guard(action)) for action in actions), conjunction)


def _does(state: Sequence[Transition], exact: bool = False) -> str:
    return f"{'sends' if state[0].send else 'waits for'} {messages(state, exact)}"


def _to_do(state: Sequence[Transition], exact: bool = False) -> str:
    return f"to {'send' if state[0].send else 'receive'} {messages(state, exact)}"


def _stranger(machine: Machine) -> Mismatch:
    name, state = machine.name, machine.states[0]
    text = f"{name} {_does(state)}, but the protocol has no participant called {name}"
    advice = f"give {name} the name that it has in the protocol, or add it to the protocol"
    return _mismatch(name, state[0], (), text, advice)


def _ends_early(machine: Machine, expected: State, last: Transition | None) -> Mismatch:
    name = machine.name
    stops = "stops here" if last else "does nothing"
    finding = Finding(
        "protocol-mismatch",
        f"{name} {stops}, but the protocol expects it {_to_do(expected)}",
        last.site if last else machine.site,
        f"expected {_actions(expected, 'or')} {'after this' if last else 'first'}",
        help=f"{'go on' if last else 'start'} with "
        f"{_actions(expected, 'or' if expected[0].send else 'and')}",
        participant=name,
        channel=expected[0].channel,
    )
    return Mismatch(finding, _sites(expected))


def _goes_on(name: str, state: State) -> Mismatch:
    text = f"{name} {_does(state)}, but its part in the protocol is over"
    advice = f"end {name} before this action, or add the interaction to the protocol"
    return _mismatch(name, state[0], (), text, advice)


def _wrong_direction(name: str, state: State, expected: State) -> Mismatch:
    text = f"{name} {_does(state)}, but the protocol expects it {_to_do(expected)}"
    action = state[0]
    flipped = (not action.send, action.channel, action.sort)
    if flipped in map(_guard, expected):
        advice = f"write {written(*flipped)}: `!` sends and `?` receives"
    else:
        advice = f"put {_actions(expected, 'or' if expected[0].send else 'and')} first"
    return _mismatch(name, action, expected, text, advice)


def _wrong_send(
    name: str, action: Transition, expected: State, unsent: Sequence[Transition]
) -> Mismatch:
    text = (
        f"{name} {_does([action], exact=True)}, "
        f"but the protocol expects it {_to_do(expected, exact=True)}"
    )
    if unsent:
        meant = _closest(action, unsent)
        advice = f"write {_actions([meant] if meant else unsent, 'or')}, or change the protocol"
    else:
        advice = "remove this branch, or add it to the protocol"
    return _mismatch(name, action, expected, text, advice)


def _missing_receive(
    name: str, state: State, missing: Sequence[Transition], extra: Sequence[Transition]
) -> Mismatch:
    if len(extra) == len(state):
        text = (
            f"{name} {_does(state, exact=True)}, "
            f"but the protocol expects it {_to_do(missing, exact=True)}"
        )
    else:
        text = (
            f"{name} has no branch for {messages(missing, exact=True)}, "
            "which the protocol can send it here"
        )
    slip = _closest(missing[0], extra)
    if slip is None and len(extra) == len(missing) == 1:
        slip = extra[0]
    if slip and len(missing) == 1:
        advice = f"write {_actions(missing, 'and')} for `{slip}`, or change the protocol"
    else:
        advice = f"add a branch with `+` for {_actions(missing, 'and')}"
    mismatch = _mismatch(name, slip or (extra or state)[0], missing, text, advice)
    if slip:
        return mismatch
    label = f"expected a branch for {_actions(missing, 'and')} here"
    return mismatch._replace(finding=mismatch.finding._replace(label=label))


def _closest(action: Transition, others: Sequence[Transition]) -> Transition | None:
    spellings = {str(other): other for other in others}
    return spellings.get(nearest(str(action), spellings) or "")
