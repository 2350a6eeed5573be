"""The rules for a choice in a local type (section 2 of the paper)."""

from typing import cast

from chorister.base.diagnostics import Diagnostic, Edit, Fix, Label
from chorister.lower.choices import UNSEEN_END, Choices, FlatBranch, FlatChoice
from chorister.lower.program import Program
from chorister.lower.terms import TermGraph
from chorister.syntax.tree import Action, Choice


class LocalChoices(Choices):
    INSTEAD_OF_REPEATING = "write `{}` once"

    def __init__(self, program: Program, graph: TermGraph, meaning: list[int]) -> None:
        super().__init__(graph, meaning)
        self._program = program

    def guard(self, prefix: int, in_select: bool = False) -> str:
        action = self.graph.actions[prefix][0]
        return f"{action.channel.text}{'!' if action.send else '?'}{action.sort.text}"

    def check_guards(self, flat: FlatChoice) -> bool:
        first = flat.branches[0]
        sends = self._action(first).send
        for branch in flat.branches:
            if self._action(branch).send != sends:
                self._report_mixed(first, branch)
                return False
        for choice in flat.choices:
            self._check_operators(choice, sends)
        return True

    def check_unguarded(self, flat: FlatChoice, unguarded: list[FlatBranch]) -> bool:
        """One `end` among receives makes a resting state."""
        ends, message = unguarded, UNSEEN_END
        advice = "start the branch with a message that says so, such as `a!done` or `a?done`"
        if any(self._action(branch).send for branch in flat.branches):
            message = "a branch beside a send cannot be `end`: nobody would learn that it was taken"
            advice = "start the branch with a message that says so, such as `a!done`. "
            advice += "Only a choice of receives may rest with `+ end`"
        elif flat.branches or not flat.sound:
            ends, message, advice = ends[1:], "this choice has a second `end`", "remove one of them"
        for branch in ends:
            self.report_end(flat.choices[0], branch, message, advice)
        return not ends

    def _action(self, branch: FlatBranch) -> Action:
        return self.graph.actions[branch.point][0]

    def _report_mixed(self, first: FlatBranch, second: FlatBranch) -> None:
        sends = self._action(first).send
        send, receive = (first, second) if sends else (second, first)
        self.report_conflict(
            "mixed-choice",
            f"this choice both sends (`{self.guard(send.point)}`) "
            f"and receives (`{self.guard(receive.point)}`)",
            (first, f"this branch {'sends' if sends else 'receives'}"),
            (second, f"this branch {'receives' if sends else 'sends'}"),
            "a participant either decides, and every branch sends, or is told, and every branch "
            "receives: let one side decide, and say so with a message in each branch. "
            "If the race is meant, as with a timeout, write `select (…)`",
        )

    def _check_operators(self, choice: int, sends: bool) -> None:
        right = "(+)" if sends else "+"
        operators = cast(Choice, self.graph.terms[choice]).operators
        wrong = [self.graph.span_in(choice, each) for each in operators if each.text != right]
        if not wrong:
            return
        decides = self._program.deciding_operator(wrong[0].path)
        right, other = (decides, "+") if sends else ("+", decides)
        verb = "send" if sends else "receive"
        message = f"these branches {verb}, so the choice is written `{right}`, not `{other}`"
        advice = f"a participant decides with `{decides}`, and waits to be told with `+`"
        self.report(
            Diagnostic(
                "choice-operator",
                "warning",
                message,
                wrong[0],
                f"read as `{right}`",
                tuple(Label(span, "and here") for span in wrong[1:]),
                advice,
                fixes=(Fix(f"Change to `{right}`", tuple(Edit(span, right) for span in wrong)),),
            )
        )
