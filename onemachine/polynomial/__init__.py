"""polynomial."""
