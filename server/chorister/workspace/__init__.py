"""Files, imports and caches: all that is known of a document."""
