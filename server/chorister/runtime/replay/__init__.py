"""Checks the sessions of logs against a contract."""
