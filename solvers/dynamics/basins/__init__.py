"""Which starts end where, under constant effort."""
