"""What every layer needs: the diagnostic record, limits, cancellation, graphs, names and caches."""
