"""From a system of local types to its choreography (section 4 of the paper)."""

from chorister.calculus.synthesis.outcome import Stuck, Synthesis
from chorister.calculus.synthesis.search import synthesise

__all__ = ["Stuck", "Synthesis", "synthesise"]
