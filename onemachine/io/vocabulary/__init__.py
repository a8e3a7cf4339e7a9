"""The words that tables use, and what a header says."""
