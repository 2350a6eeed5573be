"""Any diagram as SVG."""

from chorister.diagrams.canvas import Picture
from chorister.diagrams.machine_svg import machine_svg
from chorister.diagrams.model import Diagram, MachineDiagram
from chorister.diagrams.sequence_svg import sequence_svg


def svg(diagram: Diagram) -> Picture:
    return machine_svg(diagram) if isinstance(diagram, MachineDiagram) else sequence_svg(diagram)
