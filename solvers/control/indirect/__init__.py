"""The maximum principle: arcs, their canonical equations, shooting and checks."""
