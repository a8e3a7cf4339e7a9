"""What method "auto" runs, built from the named algorithms. Private."""
