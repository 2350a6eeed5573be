"""The faults that a run of a system can reach."""
