"""Graphs to syntax trees that read well."""
