"""A module for each request of LSP, or for a few that share their work."""
