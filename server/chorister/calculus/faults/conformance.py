"""The ways in which a process can differ from its projection."""
