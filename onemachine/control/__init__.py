"""One run of one method: its limits, the clock, Ctrl-C, progress and its conditions. Private."""
