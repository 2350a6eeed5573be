"""Files, imports and caches: what is known of a document, and at a position."""
