"""What all compiled code shares: the decorator, the meter, a heap, sorting. Private."""
