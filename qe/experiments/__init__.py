"""Comparisons of methods on many files, with their tables and plots."""
