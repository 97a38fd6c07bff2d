"""Quantifier elimination and exact certificates for polynomial templates."""
