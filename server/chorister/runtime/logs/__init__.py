"""Reads the events of logs, in the forms that people keep them in, a piece at a time."""
