"""Finds the labels that would make kmc take two states of a local type for one.

kmc names a state by joining the labels and payloads that lead to it, in capitals and without the
peers. So `B!go` and `C!go` lead to one state, and so do `get<all>`, `getAll` and `get; all`.
"""

from collections.abc import Iterator

from chorister.base import work
from chorister.calculus.model.local import Guard, Machine
from chorister.formats.labels import Labels
from chorister.formats.model import Local

_BOTH_WAYS = "kmc's types cannot tell sending this message from receiving it in the same choice"


def collisions(local: Local, labels: Labels) -> Iterator[Guard]:
    """One of each two branches of a choice from which two paths are spelt alike."""
    words = {
        guard: (label + "".join(payload or ())).upper()
        for guard, (label, payload) in labels.items()
    }
    found: set[Guard] = set()
    for machine in local.system.machines:
        for state in work.paced(machine.states):
            branches = sorted(state, key=lambda each: words[each.guard])
            for index, short in enumerate(branches):
                for later in range(index + 1, len(branches)):
                    long = branches[later]
                    if not words[long.guard].startswith(words[short.guard]):
                        break
                    if long.guard == short.guard:
                        local.origin.refuse(long.site, _BOTH_WAYS, help="convert to `fsm`")
                    rest = words[long.guard].removeprefix(words[short.guard])
                    is_new = found.isdisjoint((short.guard, long.guard))
                    if is_new and _catches_up(machine, words, short.target, long.target, rest):
                        found.add(long.guard)
                        yield long.guard


def _catches_up(
    machine: Machine, words: dict[Guard, str], behind: int, ahead: int, lead: str
) -> bool:
    """Whether two paths can come to the same name, if the one that is ahead has `lead` more.

    It does no harm if both have then ended.
    """
    pending = [(behind, ahead, lead)]
    seen = set(pending)
    for behind, ahead, lead in pending:
        if not lead and (machine.states[behind] or machine.states[ahead]):
            return True
        # No label starts with a digit.
        for each in machine.states[behind] if lead[:1].isalpha() else ():
            word = words[each.guard]
            if lead.startswith(word):
                following = each.target, ahead, lead.removeprefix(word)
            elif word.startswith(lead):
                following = ahead, each.target, word.removeprefix(lead)
            else:
                continue
            if following not in seen:
                seen.add(following)
                pending.append(following)
    return False
