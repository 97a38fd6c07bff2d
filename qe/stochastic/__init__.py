"""Stochastic models, their product with an automaton, and the conditions that a proof must meet.

The checker trusts this package. The search for proofs is in `qe.synthesis`.
"""
