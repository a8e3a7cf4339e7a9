"""The engines for 1|r_j, prec|Lmax. Private."""
