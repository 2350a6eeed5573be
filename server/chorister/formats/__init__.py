"""Scribble and kmc, in and out."""
