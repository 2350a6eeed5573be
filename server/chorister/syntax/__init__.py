"""Text to trees with spans, and back: reading, parsing, recovery, printing, formatting."""
