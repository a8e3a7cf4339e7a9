"""The engine for maxima: lateness, penalties, makespan under a limit, and the front. Private."""
