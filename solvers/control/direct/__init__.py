"""Direct collocation: the policy problem as a nonlinear programme."""
