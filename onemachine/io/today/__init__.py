"""The jobs as they stand today, by an export's statuses and any previous plan."""
