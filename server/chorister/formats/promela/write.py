"""Writes a system in Promela: a process for each participant, with labels for its states."""

import re
from collections.abc import Iterator, Mapping

from chorister.base import work
from chorister.base.graphs import postorder
from chorister.base.sorts import Sort
from chorister.calculus.model.assertions import At
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import SILENT, Machine, System, Transition
from chorister.formats import spelling
from chorister.formats.marks import quoted
from chorister.formats.model import Local, refuse_any
from chorister.formats.promela.channels import BOUND, Channels, one_of
from chorister.formats.promela.vocabulary import Vocabulary
from chorister.workspace.results import NoResult

_MOST = 250
"""SPIN numbers processes, channels and messages in a byte, and the model has a few of its own."""
_UNEXPECTED = 'inline unexpected() { printf("unexpected message\\n"); assert(false) }'
_FAILING = """\
// A crash is no way out of a deadlock, so crashes may cease at any time.
bool failing = true;
active proctype Failures() { failing = false }"""
_ROUNDING = "#define MOD(a, b) ((a % b + b) % b)\n#define DIV(a, b) ((a - MOD(a, b)) / b)"


def write_model(local: Local) -> tuple[str, list[str]]:
    """The text, and notes on it."""
    writer = _Writer(local.system)
    words, channels = writer.words, writer.channels
    counted = {"participants": words.processes, "channels": words.channels, "sorts": words.sorts}
    for kind, names in counted.items():
        if len(names) > _MOST:
            raise NoResult(f"SPIN has room for {_MOST} {kind}, and this system has {len(names):,}")
    refuse_any(
        local.origin.unsupported(
            messages[-1].site,
            f"`{channel}` starts with more messages than it holds, which SPIN has no room for",
            help="let a participant send them",
        )
        for channel, messages in local.system.queues
        if len(messages) > channels.holds.get(channel, len(messages))
    )
    sites = local.origin.sites
    said = {at: quoted(sites[at].definition) for _, _, at in words.assertions if at < len(sites)}
    blocks = filter(None, writer.blocks(said))
    return "\n\n".join(blocks) + "\n", list(_notes(words, channels))


def _notes(words: Vocabulary, channels: Channels) -> Iterator[str]:
    yield "Run `spin -search -b -m1000000 FILE`, and then `spin -t -p FILE` to see a fault."
    yield (
        "SPIN checks for deadlocks (invalid end states), unexpected messages, and `always` and "
        "`never` assertions. Left out: races, starvation, and messages that are never read."
    )
    if channels.bounded:
        yield (
            f"Bound: runs that queue more than {BOUND} further messages on "
            f"{', '.join(words.channels[each] for each in channels.bounded)} are not checked. "
            "Before `-search`, `-DBOUND=8` allows more, and `-DPROVE` makes such a run an error."
        )
    else:
        yield "Bound: each queue has room for all that it can ever hold."
    if full := ", ".join(words.channels[each] for each in channels.fails_when_full()):
        yield (
            f"Left out, on {full}: a message that has to wait for room is never duplicated, does "
            "not overtake or outlive its sender, and is not lost from a `select`."
        )
    if any(Sort.of(sort).payload for sort in words.sorts):
        yield "Left out: payloads."
    sorts = {sort or "_": word for sort, word in words.sorts.items() if word != Sort.of(sort).label}
    yield from spelling.renamings(words.processes, words.channels, sorts)


class _Writer:
    def __init__(self, system: System) -> None:
        self._system, index = system, ChannelIndex(system)
        self.words = words = Vocabulary(system, index)
        self.channels = Channels(system, index, words)
        self._crashes = {name: words.fresh(name, "crashes") for name in words.crashed}
        self._active = "" if self.channels.queued else "active "
        self._hands_over = bool(self.channels.rendezvous and words.flags)

    def blocks(self, said: Mapping[int, str]) -> Iterator[str]:
        words = self.words
        yield _wrapped(f"mtype = {{ {', '.join(words.sorts.values())} }};") if words.sorts else ""
        yield from self.channels.declarations()
        yield "\n".join(
            f"bool {name}{' = true' * (isinstance(atom, At) and 0 in atom.states)};"
            for atom, name in words.flags.items()
        )
        if self._hands_over:
            yield "byte handing; // How many senders have yet to note a rendezvous in their flags."
        if self._crashes:
            yield "\n".join(f"bool {flag};" for flag in words.crashed.values())
            yield _FAILING
            yield from map(self._crash, self._crashes)
        processes = ["\n".join(self._process(machine)) for machine in self._system.machines]
        yield _UNEXPECTED if any("unexpected()" in each for each in processes) else ""
        yield from processes
        if words.assertions:
            yield from self._monitor(said)
        if not self._active:
            queued = ((name, each.sort) for name, held in self._system.queues for each in held)
            start = [f"{words.channels[name]}!{words.sorts[sort]}" for name, sort in queued]
            start += [f"run {name}()" for name in words.processes.values()]
            yield "init {\n  atomic {\n" + "".join(f"    {each};\n" for each in start) + "  }\n}"

    def _crash(self, name: str) -> str:
        flags, allowed = self.words.crashed, ["failing"]
        for members, most in self._system.failures.crashes:
            if name in members and most < len(members):
                count = " + ".join(flags[each] for each in flags if each in members)
                allowed.append(f"{count} < {most}")
        steps = [f"{flags[name]} = true", *(f"{each} = false" for each in self.words.places(name))]
        body = f"atomic {{ {' && '.join(allowed)} -> {'; '.join(steps)} }}"
        return f"inline {self._crashes[name]}() {{\n  {body}\n}}"

    def _monitor(self, said: Mapping[int, str]) -> Iterator[str]:
        lines = ["active proctype Assertions() {", "end:", "  if"]
        for mode, condition, site in self.words.assertions:
            claim = self.words.expression(condition)
            claim = claim if mode == "always" else f"(!{claim})"
            guard = f"{'!handing && ' * self._hands_over}!{claim}"
            lines.append(f"  // {said.get(site, mode)}")
            lines.append(_wrapped(f"  :: atomic {{ {guard} -> assert({claim}) }}"))
        yield _ROUNDING if any("DIV(" in each or "MOD(" in each for each in lines) else ""
        yield "\n".join([*lines, "  fi", "}"])

    def _process(self, machine: Machine) -> Iterator[str]:
        yield f"{self._active}proctype {self.words.processes[machine.name]}() {{"
        yield from self.channels.claims(machine.name)
        states, labels = machine.states, self.words.labels(machine)
        onward = [[each.target for each in reversed(state)] for state in states]
        order = [at for at in reversed(postorder(onward, 0)) if states[at]]
        following = [*(labels[at] for at in order), "finished"][1:]
        options = {at: list(self._options(machine, at, labels)) for at in work.paced(order)}
        for at, label in zip(order, following, strict=True):
            if len(options[at]) == 1 and options[at][0][1] == label:
                options[at] = [(options[at][0][0], "")]
        used = {label for each in options.values() for _, label in each}
        used.update(labels[at] for at in (*machine.resting, *dict(machine.names)))
        for at in order:
            if labels[at] in used:
                yield f"{labels[at]}:"
            lines = [f"{step} -> goto {label}" if label else step for step, label in options[at]]
            if len(lines) == 1:
                yield f"  {lines[0]};"
            else:
                yield from ("  if", *(f"  :: {each}" for each in lines), "  fi;")
        if "finished" in used or not order:
            yield "finished:\n  skip"
        yield "}"

    def _options(self, machine: Machine, at: int, labels: list[str]) -> Iterator[tuple[str, str]]:
        """Each statement that can start the state, and the label that it leads to."""
        state, channels = machine.states[at], self.channels
        for branch in state:
            changes = self.words.updates(machine.name, at, branch)
            step = self._step(branch, changes)
            if branch.send and branch.channel in channels.holds and at not in machine.selecting:
                is_lossy = branch.channel in self._system.failures.lossy
                if is_lossy:
                    yield _atomic('printf("lost\\n")', changes), labels[branch.target]
                if is_lossy or len(state) > 1:
                    step = f"true -> {step}"  # It picks the branch, and only then waits.
            yield step, labels[branch.target]
        yield from ((f"{guard} -> unexpected()", "") for guard in channels.strays(state))
        if machine.name in self._crashes:
            yield f"{self._crashes[machine.name]}()", "finished"

    def _step(self, branch: Transition, changes: list[str]) -> str:
        if branch.channel == SILENT:
            return _atomic(f'printf("{spelling.ascii_name(branch.sort)}\\n")', changes)
        first, *others = self.channels.ways(branch)
        meets = branch.channel in self.channels.rendezvous and re.search("[!?]", first)
        if meets and self._hands_over:
            first += "; handing--" if branch.send else "; handing++"
        step = one_of([first, *others])
        return _atomic(step, changes, ";" in first or self.channels.may_fail(branch))


def _atomic(step: str, changes: list[str], is_long: bool = False) -> str:
    return f"atomic {{ {'; '.join([step, *changes])} }}" if changes or is_long else step


def _wrapped(line: str) -> str:
    """SPIN takes a line break for a `;`, except after a comma or an operator."""
    first, *rest = re.findall(r".{1,95}$|.{1,95}[,&|+](?= )|.+?[,&|+](?= )|.+", line)
    return "\n   ".join([first, *rest])
