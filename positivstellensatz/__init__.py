"""Farkas, Handelman and Putinar relaxations, with exact multipliers."""
