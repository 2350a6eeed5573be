"""Pictures of choreographies, machines and counterexamples."""
