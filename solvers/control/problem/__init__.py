"""The scaled problem, its Hamiltonian and its steady states."""
