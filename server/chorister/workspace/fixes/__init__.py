"""Quick fixes: each family proposes edits, and only those that survive a recheck are offered."""
