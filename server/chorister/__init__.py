"""Check, project and synthesise message-passing protocols."""

__version__ = "0.1.0"
