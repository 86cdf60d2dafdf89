"""The scripts that optiharvest replaces, and the references for both. None uses `solvers`."""
