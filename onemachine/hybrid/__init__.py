"""The engines and CP-SAT together, on a model that its user has changed."""
