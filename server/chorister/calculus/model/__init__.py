"""Local types, global types, and the semantics of systems."""
