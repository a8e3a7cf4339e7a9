"""The engines for sums: weighted tardiness and late jobs. Private."""
