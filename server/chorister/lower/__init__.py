"""Syntax trees to graphs, with the errors of names and shapes."""
