"""How one number, duration, date or time zone is written."""
