"""Reads the events of JSON Lines, JSON arrays and OTLP JSON, a piece at a time."""
