"""The engine for earliness and tardiness around one due date."""
