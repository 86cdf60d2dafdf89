"""What a fishery does under a given effort."""
