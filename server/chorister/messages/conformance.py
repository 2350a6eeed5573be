"""Words for a process that differs from its projection."""
