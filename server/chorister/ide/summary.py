"""The verdict on a file, a system or a protocol, in a few words."""

from chorister.ide.stepping import is_fault
from chorister.messages.phrases import counted, listing
from chorister.workspace.model import Analysis, ProtocolInfo, SystemInfo

_MOST_NAMES = 3


def summary(analysis: Analysis) -> str:
    """The verdict on a whole file, short enough for a status bar."""
    verdict = _file_verdict(analysis)
    return verdict.partition(": ")[0].partition(", but ")[0]


def _file_verdict(analysis: Analysis) -> str:
    if analysis.system and analysis.system.kind != "empty":
        return system_verdict(analysis, analysis.system)
    main = analysis.program.main.path
    own = [protocol for protocol in analysis.protocols if protocol.definition.path == main]
    if analysis.errors:
        return counted(len(analysis.errors), "error")
    if len(own) == 1:
        return protocol_verdict(own[0])
    return f"Safe: {len(own):,} protocols" if own else "No errors"


def system_verdict(analysis: Analysis, info: SystemInfo) -> str:
    """It says "Safe" only if that is proved and nothing is wrong, whatever the user ignores."""
    verdict, specification = info.verdict, info.specification
    faults = list(filter(is_fault, verdict.findings if verdict else ()))
    if faults:
        return "Not safe: " + ", ".join(dict.fromkeys(fault.code for fault in faults))
    if specification and any(error.code == "protocol-mismatch" for error in analysis.errors):
        return f"Does not follow {specification.name}"
    if verdict and not verdict.safe:
        return "No choreography, and not proved safe"
    if analysis.errors or info.kind == "broken":
        return counted(len(analysis.errors), "error") if analysis.errors else "Not checked"
    if verdict is None:
        kind = "Endpoint" if info.kind == "endpoint" else "Partial system"
        if specification is None:
            return f"{kind}: nothing to check it against"
        return f"{kind}: follows {specification.name}{_without(info.missing)}"
    follows = f", follows {specification.name}" if specification else ""
    if verdict.synthesis is None:
        return f"Safe{follows}, but has no choreography"
    weak = any(finding.code == "weak-choreography" for finding in verdict.findings)
    participants = counted(len(info.system.machines), "participant")
    return f"Safe{follows}: {participants} with a {'weak ' if weak else ''}choreography"


def protocol_verdict(protocol: ProtocolInfo) -> str:
    checked = protocol.checked
    if checked is None or not protocol.ok:
        findings = checked.findings if checked else ()
        codes = dict.fromkeys(each.code for each in findings if each.severity == "error")
        return "Has errors: " + ", ".join(codes) if codes else "Has errors"
    participants = counted(len(checked.participants), "participant")
    if any(finding.severity == "warning" for finding in checked.findings):
        return f"Safe, but its written order is not enforced: {participants}"
    return f"Safe and well-formed: {participants}"


def _without(missing: tuple[str, ...]) -> str:
    if len(missing) > _MOST_NAMES:
        return f", without {len(missing):,} of its participants"
    return f", without {listing(missing)}" if missing else ""
