"""Where names are defined and used, and which actions meet. It knows nothing of LSP."""
