"""Traces: each format is read into one model of spans, from which events are derived."""
