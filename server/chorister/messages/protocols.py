"""Words for the faults of a global type."""
