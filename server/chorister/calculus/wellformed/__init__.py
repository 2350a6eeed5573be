"""The rules for global types, and their projection (section 3 of the paper)."""
