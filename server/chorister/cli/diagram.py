"""`chorister diagram`: a picture of a protocol, of a system, or of what goes wrong in it."""

from argparse import Namespace

from chorister.cli.common import FAULTY, analyse, emit, report
from chorister.diagrams.dot import dot
from chorister.diagrams.mermaid import mermaid
from chorister.diagrams.model import MachineDiagram
from chorister.diagrams.svg import svg
from chorister.diagrams.views import View, draw, is_broken


def run(arguments: Namespace) -> int:
    """A file with an error exits with 1 even if it is drawn, as a counterexample is."""
    analysis = analyse(arguments)
    status = report(analysis)
    if is_broken(analysis):
        return FAULTY
    as_dot = arguments.format == "dot"
    diagram = draw(analysis, View(arguments.protocol, arguments.role, machines=as_dot))
    if as_dot and isinstance(diagram, MachineDiagram):
        emit(dot(diagram))
    else:
        emit(mermaid(diagram) if arguments.format == "mermaid" else svg(diagram).svg)
    return status
