"""Ties a checked protocol to running code: logs, monitors and generated endpoints."""
