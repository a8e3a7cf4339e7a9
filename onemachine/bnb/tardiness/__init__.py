"""The default engine for sums of weighted tardiness. Private."""
