"""The exact route: simplification, virtual substitution, and the back ends that take what is left."""
