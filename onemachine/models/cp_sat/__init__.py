"""The reference model on CP-SAT, for every objective."""
