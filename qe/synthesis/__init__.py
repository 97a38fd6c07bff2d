"""The search for controllers, invariants, supermartingales and refutations. Nothing here is trusted."""
