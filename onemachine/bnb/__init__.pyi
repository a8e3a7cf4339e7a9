from .start_times import is_dominated as is_dominated
