"""Checks certificates in exact arithmetic. It imports no solver and no search code."""
