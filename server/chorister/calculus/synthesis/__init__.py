"""From a system of local types to its choreography (section 4 of the paper)."""

from chorister.calculus.synthesis.certificate import Synthesis
from chorister.calculus.synthesis.search import Stuck, synthesise

__all__ = ["Stuck", "Synthesis", "synthesise"]
