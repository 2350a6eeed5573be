"""Words for the outcome of synthesis."""
