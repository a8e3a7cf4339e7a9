"""Dynamic programs. `onemachine.solve` runs them by name. Private."""
