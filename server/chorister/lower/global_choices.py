"""Rule [wf-+]: one participant chooses, and each branch starts with a message of its own."""

from chorister.base.diagnostics import Diagnostic, Label
from chorister.calculus.model.choreography import QUEUE
from chorister.lower.choices import Choices, FlatBranch, FlatChoice
from chorister.lower.terms import PREFIX
from chorister.syntax.tree import Message

_MOST_THREADS = 5


class GlobalChoices(Choices):
    INSTEAD_OF_REPEATING = "send this message once"

    def guard(self, prefix: int) -> str:
        message = self.graph.messages(prefix)[0]
        channel, sort = message.channel.text, message.sort.text
        return f"{channel}<{sort}>" if sort else channel

    def check_guards(self, flat: FlatChoice) -> bool:
        senders: dict[str, FlatBranch] = {}
        for branch in flat.branches:
            senders.setdefault(self._message(branch).sender.text, branch)
        if queued := senders.pop(QUEUE, None):
            self._report_queued(queued)
        branches = list(senders.values())
        for branch in branches[1:]:
            self._report_two_choosers(branches[0], branch)
        return queued is None and len(branches) < 2

    def report_unguarded(self, choice: int, branch: FlatBranch) -> None:
        if self.graph.children[branch.point]:
            self._report_threads(branch)
            return
        other = self.leading(choice)
        example = "A -> B : a<skip>"
        if self.graph.kinds[other] == PREFIX:
            first = self.graph.messages(other)[0]
            example = f"{first.sender.text} -> {first.receiver.text} : {first.channel.text}<skip>"
        advice = f"to make a step optional, send a message that skips it, such as `{example}`"
        self.report_end(choice, branch, advice)

    def _message(self, branch: FlatBranch) -> Message:
        return self.graph.messages(branch.point)[0]

    def _report_two_choosers(self, first: FlatBranch, second: FlatBranch) -> None:
        one, other = self._message(first).sender.text, self._message(second).sender.text
        self.report_conflict(
            "choice-sender",
            f"{one} starts one branch of this choice and {other} another, "
            "so each could take its own",
            (first, f"here {one} chooses"),
            (second, f"here {other} chooses"),
            f"let one participant send first in every branch: {one} can tell {other} to go on. "
            "If both may happen, write `|` for `+`",
        )

    def _report_queued(self, branch: FlatBranch) -> None:
        self.report(
            Diagnostic(
                "choice-sender",
                "error",
                "a branch cannot start with a queued message: it is there whichever is chosen",
                self.graph.first_step_span(branch.point),
                "nobody chooses this",
                help="move the queued message before the choice, or after the branch's first send",
            )
        )

    def _report_threads(self, branch: FlatBranch) -> None:
        graph = self.graph
        starts = [self.leading(thread) for thread in graph.children[branch.point][:_MOST_THREADS]]
        starts = [start for start in starts if graph.kinds[start] == PREFIX]
        if len(starts) < 2:
            return  # The start of a thread is missing, and that has been reported.
        senders = [graph.messages(start)[0].sender.text for start in starts]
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
        span = graph.span(branch.written)
        self.report(Diagnostic(code, "error", message, span, "threads", related, advice))
