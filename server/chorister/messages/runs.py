"""Words for the faults that a run can reach."""
