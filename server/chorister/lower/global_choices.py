"""Rule [wf-+]: one participant chooses, and each branch starts with a message of its own.

In a `select`, anybody may start a branch, and no two start alike.
"""

from chorister.base.diagnostics import Diagnostic, Label
from chorister.calculus.model.choreography import QUEUE
from chorister.lower.choices import UNSEEN_END, Choices, FlatBranch, FlatChoice
from chorister.lower.terms import PREFIX, THREADS, TermGraph
from chorister.syntax.phrases import step_text
from chorister.syntax.tree import Message

_MOST_THREADS = 5


class GlobalChoices(Choices):
    INSTEAD_OF_REPEATING = "send this message once"

    def guard(self, prefix: int, in_select: bool = False) -> str:
        message = self.graph.messages[prefix][0]
        if in_select:
            return step_text(message)
        channel, sort = message.channel.text, message.sort.text
        return f"{channel}<{sort}>" if sort else channel

    def check_guards(self, flat: FlatChoice) -> bool:
        senders: dict[str, FlatBranch] = {}
        for branch in flat.branches:
            senders.setdefault(self._message(branch).sender.text, branch)
        if len(senders) == 1:  # If it is the queue, `queue_choice_error` has the last word.
            return True
        if queued := senders.pop(QUEUE, None):
            self.report(_nobody_chooses(self.graph, queued))
        branches = list(senders.values())
        for branch in branches[1:]:
            self._report_two_choosers(branches[0], branch)
        return queued is None and len(branches) < 2

    def check_unguarded(self, flat: FlatChoice, unguarded: list[FlatBranch]) -> bool:
        example = "A -> B : a<skip>"
        if flat.branches:
            first = self._message(flat.branches[0])
            example = f"{first.sender.text} -> {first.receiver.text} : {first.channel.text}<skip>"
        advice = f"to make a step optional, send a message that skips it, such as `{example}`"
        for branch in unguarded:
            if self.graph.kinds[branch.point] == THREADS:
                self._report_threads(branch, flat.selects)
            else:
                self.report_end(flat.choices[0], branch, UNSEEN_END, advice)
        return False

    def _message(self, branch: FlatBranch) -> Message:
        return self.graph.messages[branch.point][0]

    def _report_two_choosers(self, first: FlatBranch, second: FlatBranch) -> None:
        one, other = self._message(first).sender.text, self._message(second).sender.text
        self.report_conflict(
            "choice-sender",
            f"{one} starts one branch of this choice and {other} another, "
            "so each could take its own",
            (first, f"here {one} chooses"),
            (second, f"here {other} chooses"),
            "one participant sends first in every branch of a `+`. Where timing decides, the "
            "choice is a `select (…)`; where both happen, they are threads, with `|`",
        )

    def _report_threads(self, branch: FlatBranch, in_select: bool) -> None:
        graph = self.graph
        starts = [self.leading(thread) for thread in graph.children[branch.point][:_MOST_THREADS]]
        starts = [start for start in starts if graph.kinds[start] == PREFIX]
        if len(starts) < 2:
            return  # The start of a thread is missing, and that has been reported.
        senders = [graph.messages[start][0].sender.text for start in starts]
        code = "choice-sender"
        message = "this branch starts with threads, so no one participant chooses it"
        if set(senders) == {senders[0]} != {QUEUE}:
            code = "parallel-participant"
            message = f"{senders[0]} starts each of these threads, but can be in only one"
        related = tuple(
            Label(graph.first_step_span(start), f"{sender} starts a thread here")
            for start, sender in zip(starts, senders, strict=True)
        )
        advice = "start the branch with one message from the chooser, and the threads after that"
        if in_select and code == "choice-sender":
            message = (
                "this branch starts with threads, but a branch of a `select` starts with one step"
            )
            advice = (
                "start the branch with the message that wins the race, and the threads after that"
            )
        span = graph.span(branch.written)
        self.report(Diagnostic(code, "error", message, span, "threads", related, advice))


def queue_choice_error(graph: TermGraph, flat: FlatChoice, sends_ahead: bool) -> Diagnostic | None:
    """What is wrong, if anything, with a choice whose branches all start with `* ->`."""
    first = flat.branches[0]
    if not sends_ahead:
        return _nobody_chooses(graph, first)
    one = graph.messages[first.point][0].receiver.text
    for branch in flat.branches:
        if (other := graph.messages[branch.point][0].receiver.text) != one:
            return Diagnostic(
                "choice-sender",
                "error",
                f"{one} receives in one branch of this choice and {other} in another, "
                "so each could take its own",
                graph.first_step_span(branch.point),
                f"here {other} receives",
                (Label(graph.first_step_span(first.point), f"here {one} receives"),),
                f"where the queue decides, one participant receives in every branch: {one} can "
                f"then tell {other}. If both may happen, write `|` for `+`",
            )
    return None


def _nobody_chooses(graph: TermGraph, branch: FlatBranch) -> Diagnostic:
    return Diagnostic(
        "choice-sender",
        "error",
        "a branch cannot start with a queued message: it is there whichever is chosen",
        graph.first_step_span(branch.point),
        "nobody chooses this",
        help="move the queued message before the choice, or after the branch's first send",
    )
