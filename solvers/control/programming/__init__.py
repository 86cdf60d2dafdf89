"""Dynamic programming on a grid of stock levels: the check of a policy, and the core of a harvest rule."""
