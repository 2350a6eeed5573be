"""The verdict on a file, a system or a protocol, in a few words."""

from collections.abc import Sequence, Sized
from typing import NamedTuple

from chorister.base.diagnostics import Fault
from chorister.calculus.faults.conformance import Mismatch
from chorister.calculus.model.local import System
from chorister.messages.assertions import failure_words
from chorister.messages.phrases import counted, listing
from chorister.workspace.model import Analysis, ProtocolInfo, SystemInfo

_MOST_NAMES = 3


class Summary(NamedTuple):
    headline: str
    detail: str = ""
    """The rest of the sentence, with the punctuation that joins it on."""


def summary(analysis: Analysis) -> str:
    """The verdict on a whole file, short enough for a status bar."""
    return _of_file(analysis).headline


def coverage(system: System, specification: ProtocolInfo | None) -> str:
    """What has been proved of a safe system, and no more."""
    claims = ["No deadlock or unread message", *_holding(system.assertions)]
    claims += [f"follows {specification.name}"] if specification else []
    return "; ".join([*claims, f"with {failure_words(system.failures) or 'no failures'}"])


def full_verdict(analysis: Analysis) -> str:
    """The verdict on a whole file, in a sentence."""
    if (info := analysis.system) and info.verdict and not analysis.errors:
        return coverage(info.system, info.specification)
    return "".join(_of_file(analysis))


def _holding(assertions: Sized) -> list[str]:
    count = len(assertions)
    return [f"{counted(count, 'assertion')} {'holds' if count == 1 else 'hold'}"] if count else []


def _of_file(analysis: Analysis) -> Summary:
    if analysis.system and analysis.system.kind != "empty":
        return of_system(analysis, analysis.system)
    main = analysis.program.main.path
    own = [protocol for protocol in analysis.protocols if protocol.definition.path == main]
    if analysis.errors:
        return Summary(counted(len(analysis.errors), "error"))
    if analysis.system and analysis.protocols and any(analysis.system.system.failures):
        return Summary("Safe with no failures", ": those declared are not checked")
    if len(own) == 1:
        return of_protocol(own[0])
    return Summary("Safe" if own else "No errors")


def of_system(analysis: Analysis, info: SystemInfo) -> Summary:
    """It says "Safe" only if that is proved and nothing is wrong, whatever the user ignores."""
    verdict, specification = info.verdict, info.specification
    if verdict and (faults := [each for each in verdict.faults if each.code != "assertion"]):
        return Summary("Not safe", _codes(faults))
    if verdict and (broken := sum(each.code == "assertion" for each in verdict.findings)):
        return Summary(f"{counted(broken, 'assertion')} broken")
    mismatches = [each.fault for each in analysis.errors if isinstance(each.fault, Mismatch)]
    if specification and mismatches:
        verb = "Not proved to" if all(each.unproved for each in mismatches) else "Does not"
        return Summary(f"{verb} follow {specification.name}")
    if verdict and not verdict.safe:
        return Summary("Not proved safe", ": the search ran out")
    if verdict and any(each.code == "not-proved" for each in verdict.findings):
        return Summary("An assertion is not proved", ": the search ran out")
    if analysis.errors:
        return Summary(counted(len(analysis.errors), "error"))
    if info.kind == "broken":
        return Summary("Not checked")
    if verdict is None:
        kind = "Endpoint" if info.kind == "endpoint" else "Partial system"
        if specification is None:
            return Summary(kind, ": nothing to check it against")
        return Summary(kind, f": follows {specification.name}{_without(info.missing)}")
    follows = f", follows {specification.name}" if specification else ""
    safe = f"Safe{follows}"
    participants = counted(len(info.system.machines), "participant")
    if any(info.system.failures) or info.system.assertions:
        return Summary(coverage(info.system, specification))
    if verdict.race:
        return Summary(f"Safe with intended races{follows}", f": {participants}")
    if verdict.synthesis is None:
        return Summary(safe, ", but has no choreography")
    weak = any(finding.code == "weak-choreography" for finding in verdict.findings)
    return Summary(safe, f": {participants} with a {'weak ' if weak else ''}choreography")


def of_protocol(protocol: ProtocolInfo) -> Summary:
    checked = protocol.checked
    if checked is None or not protocol.ok:
        findings = checked.findings if checked else ()
        return Summary("Has errors", _codes([f for f in findings if f.severity == "error"]))
    if protocol.unmet:
        return Summary("Has errors", _codes(protocol.unmet))
    participants = counted(len(checked.participants), "participant")
    if protocol.assertions:
        return Summary("; ".join(["Safe", *_holding(protocol.assertions)]), f": {participants}")
    if any(finding.severity == "warning" for finding in checked.findings):
        races = checked.choreography.races
        flaw = "it may not list every run" if races else "its written order is not enforced"
        return Summary("Safe", f", but {flaw}: {participants}")
    return Summary("Safe and well-formed", f": {participants}")


def _codes(faults: Sequence[Fault]) -> str:
    return ": " + ", ".join(dict.fromkeys(fault.code for fault in faults)) if faults else ""


def _without(missing: tuple[str, ...]) -> str:
    if len(missing) > _MOST_NAMES:
        return f", without {len(missing):,} of its participants"
    return f", without {listing(missing)}" if missing else ""
