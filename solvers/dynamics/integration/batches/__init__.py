"""Many paths of the same equations at once."""
