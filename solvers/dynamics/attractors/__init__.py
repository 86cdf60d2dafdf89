"""Where a start ends up under constant effort."""
