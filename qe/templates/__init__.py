"""Polynomial and piecewise templates, with SymPy in and out. Nothing else in `qe` imports SymPy."""
