"""Writes endpoints whose types allow just what the protocol does."""
