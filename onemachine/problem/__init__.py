"""The data: jobs, the machine, objectives, schedules and results. Private."""
