"""Finds the guards of a choice, through `rec`, names and nested choices, and checks them.

No two branches start alike. In a local type, all send or all receive (section 2 of the paper). In a
global one, one participant starts them all (rule [wf-+]). A `select` is free of these two rules.
"""

from typing import NamedTuple, cast

from chorister.base import limits, work
from chorister.base.diagnostics import Diagnostic, Edit, Fix, Label, Span
from chorister.calculus.model.choreography import QUEUE
from chorister.lower.terms import CHOICE, FINISH, NAME, PREFIX, SEQUENCE, THREADS, TermGraph
from chorister.syntax.lexer import scan
from chorister.syntax.phrases import step_text
from chorister.syntax.tree import Choice, Select

_MOST_STEPS = 4 * limits.EXPANDED_SIZE
_MOST_THREADS = 5
_UNSEEN_END = "a branch of a choice cannot be `end`: nobody would learn that it was taken"


class FlatBranch(NamedTuple):
    point: int
    """What the branch starts with: a prefix, unless it is at fault."""
    context: int
    """What follows it after a `;`: 0 for nothing, or else its number in `contexts`, from 1."""
    written: int
    """The branch as it stands in the innermost choice."""
    entry: int
    """The name in the outermost choice that leads to it, or -1 if it is written there."""


class FlatChoice(NamedTuple):
    """A choice, with those nested in it flattened."""

    branches: list[FlatBranch]
    contexts: list[tuple[int, int]]
    """A sequence whose right side is to follow, and the context that follows that."""
    choices: list[int]
    """The choice itself, and then those nested in it."""
    sound: bool
    rests: bool = False
    """It is a resting state. Its `end` is not among the branches."""
    selects: bool = False
    """It is written with `select`, which covers the choices nested in it."""


class Choices:
    """The choices of one graph. What is wrong with them is reported to it."""

    def __init__(self, graph: TermGraph) -> None:
        self.graph = graph
        self._flat: dict[int, FlatChoice] = {}
        self._deciding: dict[str, str] = {}
        self._steps = 0

    def check_all(self) -> None:
        """Check each choice that is no branch of another, and with it those that are."""
        kinds, children, meaning = self.graph.kinds, self.graph.children, self.graph.meaning
        choices = [point for point, kind in enumerate(kinds) if kind == CHOICE]
        nested: set[int] = set()
        pending = [branch for choice in choices for branch in children[choice]]
        while pending:
            point = meaning[pending.pop()]
            if kinds[point] == SEQUENCE and point not in nested:
                pending.append(children[point][0])
            nested.add(point)
        for choice in choices:
            try:
                if choice not in nested:
                    self.flat(choice)
            except limits.LimitError as error:
                self.graph.diagnostics.append(too_large(error, self.graph.owner(choice).name_span))
                return

    def flat(self, choice: int) -> FlatChoice:
        """The choice's usable branches."""
        if (flat := self._flat.get(choice)) is None:
            flat = self._flat[choice] = self._checked(self._flatten(choice))
        return flat

    def _flatten(self, choice: int) -> FlatChoice:
        kinds, children, meaning = self.graph.kinds, self.graph.children, self.graph.meaning
        flat = FlatChoice([], [], [choice], True, selects=_is_select(self.graph, choice))
        seen = {choice}
        pending = [(child, 0, child, -1) for child in reversed(children[choice])]
        while pending:
            point, context, written, entry = pending.pop()
            if entry < 0 and kinds[point] == NAME:
                entry = point
            point = meaning[point]
            kind = kinds[point]
            if kind not in (CHOICE, SEQUENCE):
                flat.branches.append(FlatBranch(point, context, written, entry))
            elif point in seen:  # One guard is enough to show that all of them are repeated.
                flat.branches.append(FlatBranch(self.graph.leading[point], context, written, entry))
            elif kind == CHOICE:
                seen.add(point)
                flat.choices.append(point)
                pending.extend((each, context, each, entry) for each in reversed(children[point]))
            else:
                seen.add(point)
                flat.contexts.append((point, context))
                pending.append((children[point][0], len(flat.contexts), written, entry))
        work.checkpoint()
        self._steps += len(flat.branches) + len(seen)
        if self._steps > _MOST_STEPS:
            raise limits.LimitError(
                f"the choices have more than {_MOST_STEPS:,} branches once parts are written out"
            )
        return flat

    def _checked(self, flat: FlatChoice) -> FlatChoice:
        graph, sound = self.graph, True
        guarded: dict[int, FlatBranch] = {}
        guards: dict[str, FlatBranch] = {}
        unguarded: list[FlatBranch] = []
        for branch in flat.branches:
            if (kind := graph.kinds[branch.point]) == PREFIX:
                guarded.setdefault(branch.point, branch)
                guard = _guard(graph, branch, flat.selects)
                if (first := guards.setdefault(guard, branch)) is not branch:
                    _report_repeated(graph, first, branch, guard)
                    sound = False
            elif kind in (FINISH, THREADS):
                unguarded.append(branch)
            else:
                sound = False
        if unguarded or not sound:
            flat = flat._replace(branches=list(guarded.values()), sound=sound)
        if unguarded:
            rests = _may_rest(graph, flat, unguarded)
            flat = flat._replace(rests=rests, sound=sound and rests)
        if flat.selects or not flat.branches:
            return flat
        if selects := [each for each in flat.choices if _is_select(graph, each)]:
            _report_nested_select(graph, flat.choices[0], selects[0])
        elif _one_sender(graph, flat) if graph.namespace == "global" else self._one_way(flat):
            return flat
        return flat._replace(sound=False)

    def _one_way(self, flat: FlatChoice) -> bool:
        graph, first = self.graph, flat.branches[0]
        sends = graph.actions[first.point][0].send
        for other in flat.branches:
            if graph.actions[other.point][0].send != sends:
                _report_mixed(graph, first, other, sends)
                return False
        for choice in flat.choices:
            self._check_operators(choice, sends)
        return True

    def _check_operators(self, choice: int, sends: bool) -> None:
        right = "(+)" if sends else "+"
        operators = cast(Choice, self.graph.terms[choice]).operators
        wrong = [self.graph.span_in(choice, each) for each in operators if each.text != right]
        if not wrong:
            return
        if (path := wrong[0].path) not in self._deciding:
            self._deciding[path] = _deciding_operator(self.graph.files[path].text)
        decides = self._deciding[path]
        right, other = (decides, "+") if sends else ("+", decides)
        verb = "send" if sends else "receive"
        message = f"these branches {verb}, so the choice is written `{right}`, not `{other}`"
        advice = f"a participant decides with `{decides}`, and waits to be told with `+`"
        related = tuple(Label(span, "and here") for span in wrong[1:])
        fix = Fix(f"Change to `{right}`", tuple(Edit(span, right) for span in wrong))
        label = f"read as `{right}`"
        self.graph.report("choice-operator", message, wrong[0], label, related, advice, fix)


def _deciding_operator(text: str) -> str:
    """A text that has neither `(+)` nor `⊕` goes by how it spells its other signs."""
    if text.isascii():
        return "(+)"
    signs = {sign for kind, sign, _, _ in scan(text) if kind in ("OPLUS", "REC", "ARROW")}
    is_unicode = "⊕" in signs or ("(+)" not in signs and not "".join(signs).isascii())
    return "⊕" if is_unicode else "(+)"


def _is_select(graph: TermGraph, choice: int) -> bool:
    return isinstance(graph.terms[choice], Select)


def _guard(graph: TermGraph, branch: FlatBranch, in_select: bool = False) -> str:
    """What must tell a branch from the others, as it is written."""
    if graph.namespace == "local":
        action = graph.actions[branch.point][0]
        return f"{action.channel.text}{'!' if action.send else '?'}{action.sort.text}"
    message = graph.messages[branch.point][0]
    if in_select:
        return step_text(message)
    channel, sort = message.channel.text, message.sort.text
    return f"{channel}<{sort}>" if sort else channel


def _may_rest(graph: TermGraph, flat: FlatChoice, unguarded: list[FlatBranch]) -> bool:
    """Of the branches that are `end` or threads, only one `end` among receives may stay."""
    message, firsts = _UNSEEN_END, [graph.steps[branch.point][0] for branch in flat.branches]
    advice = "start the branch with a message that says so, such as `a!done`"
    if graph.namespace == "global":
        steps = (f"{m.sender.text} -> {m.receiver.text} : {m.channel.text}" for m in firsts)
        example = next(steps, "A -> B : a")
        advice = f"to make a step optional, send a message that skips it, such as `{example}<skip>`"
    elif any(action.send for action in firsts):
        message = "a branch beside a send cannot be `end`: nobody would learn that it was taken"
        advice += ". Only a choice of receives may rest with `+ end`"
    elif flat.branches or not flat.sound:
        unguarded = unguarded[1:]
        message, advice = "this choice has a second `end`", "remove one of them"
    else:
        advice += " or `a?done`"
    for branch in unguarded:
        if graph.kinds[branch.point] == THREADS:
            _report_threads(graph, branch, flat.selects)
        else:
            _report_end(graph, flat.choices[0], branch, message, advice)
    return not unguarded


def _one_sender(graph: TermGraph, flat: FlatChoice) -> bool:
    senders: dict[str, FlatBranch] = {}
    for branch in flat.branches:
        senders.setdefault(graph.messages[branch.point][0].sender.text, branch)
    if len(senders) == 1:  # If it is the queue, `queue_may_choose` has the last word.
        return True
    if queued := senders.pop(QUEUE, None):
        _report_nobody_chooses(graph, queued)
    one, *others = senders
    for other in others:
        _report_conflict(
            graph,
            "choice-sender",
            f"{one} starts one branch of this choice and {other} another, "
            "so each could take its own",
            (senders[one], f"here {one} chooses"),
            (senders[other], f"here {other} chooses"),
            "one participant sends first in every branch of a `+`. Where timing decides, the "
            "choice is a `select (…)`; where both happen, they are threads, with `|`",
        )
    return False


def queue_may_choose(graph: TermGraph, flat: FlatChoice, sends_ahead: bool) -> bool:
    """The rule for a choice whose branches all start with `* ->`."""
    first = flat.branches[0]
    if not sends_ahead:
        _report_nobody_chooses(graph, first)
        return False
    one = graph.messages[first.point][0].receiver.text
    for branch in flat.branches:
        if (other := graph.messages[branch.point][0].receiver.text) != one:
            _report_conflict(
                graph,
                "choice-sender",
                f"{one} receives in one branch of this choice and {other} in another, "
                "so each could take its own",
                (first, f"here {one} receives"),
                (branch, f"here {other} receives"),
                f"where the queue decides, one participant receives in every branch: {one} can "
                f"then tell {other}. If both may happen, write `|` for `+`",
            )
            return False
    return True


def _report_conflict(
    graph: TermGraph,
    code: str,
    message: str,
    first: tuple[FlatBranch, str],
    second: tuple[FlatBranch, str],
    advice: str,
) -> None:
    """Report two branches that do not go together, each with what to say of its guard.

    The mark goes where they are brought together, which is not in a part that is sound alone.
    """
    (one, of_one), (other, of_other) = first, second
    span = graph.first_step_span(other.point)
    related = [Label(graph.first_step_span(one.point), of_one)]
    if other.entry not in (-1, one.entry):
        related.append(Label(span, of_other))
        span = graph.span(other.entry)
    elif other.point == one.point:
        span = graph.span(other.written)
    graph.report(code, message, span, of_other, tuple(related), advice)


def _report_repeated(graph: TermGraph, first: FlatBranch, second: FlatBranch, guard: str) -> None:
    once = "send this message once" if graph.namespace == "global" else f"write `{guard}` once"
    _report_conflict(
        graph,
        "choice-guard",
        f"two branches of this choice start with `{guard}`, so nothing tells them apart",
        (first, f"one branch starts with `{guard}`"),
        (second, f"another starts with `{guard}` too"),
        f"give each branch a sort of its own, or {once} and choose after it",
    )


def _report_mixed(graph: TermGraph, first: FlatBranch, second: FlatBranch, sends: bool) -> None:
    send, receive = (first, second) if sends else (second, first)
    _report_conflict(
        graph,
        "mixed-choice",
        f"this choice both sends (`{_guard(graph, send)}`) "
        f"and receives (`{_guard(graph, receive)}`)",
        (first, f"this branch {'sends' if sends else 'receives'}"),
        (second, f"this branch {'receives' if sends else 'sends'}"),
        "a participant either decides, and every branch sends, or is told, and every branch "
        "receives: let one side decide, and say so with a message in each branch. "
        "If the race is meant, as with a timeout, write `select (…)`",
    )


def _report_nested_select(graph: TermGraph, choice: int, select: int) -> None:
    outer, inner = graph.span(choice), graph.span(select)
    is_inside = outer.path == inner.path and outer.start <= inner.start < outer.end
    keyword = inner._replace(end=inner.start + len("select"))
    graph.report(
        "choice-guard",
        "a `select` cannot be a branch of a plain choice: all the branches would race",
        keyword if is_inside else outer,
        "this covers only some branches" if is_inside else "this is a plain choice",
        () if is_inside else (Label(keyword, "this `select` is one of its branches"),),
        "put `select (…)` round the whole choice",
    )


def _report_end(graph: TermGraph, choice: int, end: FlatBranch, message: str, advice: str) -> None:
    related = []
    if graph.kinds[end.written] == NAME:
        related.append(Label(graph.owner(end.point).name_span, "this part does nothing"))
    other = graph.leading[next((p for p in graph.children[choice] if p != end.written), choice)]
    if graph.kinds[other] == PREFIX:
        related.append(Label(graph.first_step_span(other), "another branch starts here"))
    span, label = graph.span(end.written), "this branch starts with no message"
    graph.report("choice-guard", message, span, label, tuple(related), advice)


def _report_threads(graph: TermGraph, branch: FlatBranch, in_select: bool) -> None:
    starts = [graph.leading[thread] for thread in graph.children[branch.point][:_MOST_THREADS]]
    senders = {p: graph.messages[p][0].sender.text for p in starts if graph.kinds[p] == PREFIX}
    if sum(start in senders for start in starts) < 2:
        return  # The start of a thread is missing, and that has been reported.
    code = "choice-sender"
    message = "this branch starts with threads, so no one participant chooses it"
    advice = "start the branch with one message from the chooser, and the threads after that"
    one, *others = set(senders.values())
    if not others and one != QUEUE:
        code = "parallel-participant"
        message = f"{one} starts each of these threads, but can be in only one"
    elif in_select:
        message = "this branch starts with threads, but a branch of a `select` starts with one step"
        advice = "start the branch with the message that wins the race, and the threads after that"
    related = tuple(
        Label(graph.first_step_span(start), f"{sender} starts a thread here")
        for start, sender in senders.items()
    )
    graph.report(code, message, graph.span(branch.written), "threads", related, advice)


def _report_nobody_chooses(graph: TermGraph, branch: FlatBranch) -> None:
    message = "a branch cannot start with a queued message: it is there whichever is chosen"
    advice = "move the queued message before the choice, or after the branch's first send"
    span = graph.first_step_span(branch.point)
    graph.report("choice-sender", message, span, "nobody chooses this", (), advice)


def too_large(error: limits.LimitError, span: Span) -> Diagnostic:
    advice = "write what repeats as a loop with `rec`, or split it into smaller pieces"
    return Diagnostic("limit", "error", str(error), span, help=advice)
