"""All the wording of the faults that the calculus finds."""
