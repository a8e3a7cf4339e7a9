"""Instances, schedules, objectives, results, and the control of a running method. Private."""
