"""The time-indexed LP and ILP, on HiGHS and in PuLP."""
