"""The faults of a global type."""
