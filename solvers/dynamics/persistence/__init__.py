"""Whether every stock survives from every start: Freedman's test of the boundary."""
