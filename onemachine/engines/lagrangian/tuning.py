"""The effort and memory that the Lagrangian search spends on each of its steps."""

from typing import NamedTuple


class Tuning(NamedTuple):
    most_first_rounds: int = 2000  # Of local search, whose value prunes the first graph.
    most_arcs: int = 80_000_000  # A pass over more would be too slow to raise the bound.
    quick_memory: int = 10_000_000  # Many instances close in this, before a thorough ascent.
    first_memory: int = 100_000_000  # Beyond this, it is quicker to aim at a lower target.
    least_share_of_gap: float = 0.1  # Closing less at a time gains too little.
    share_of_memory: float = 0.7  # For graphs; the rest is for their labels and copies.
    first_patience: int = 25  # Passes over which the volume algorithm's progress is judged.
    waiting_patience: int = 12  # Where waiting can pay, the r-algorithm does better.
    pairs_patience: int = 50
    sublimation_patience: int = 8
    prune_at: float = 0.7  # Prune again once the gap has fallen to this share.
    arcs_per_round: int = 1000  # Passed for each job, for one round of local search.
    arcs_before_rounds: int = 500  # Passed for each pair of jobs, before those rounds.
    most_jobs_sublimated: int = 16  # At once.
    fast_growth: float = 1.5  # Fewer are, while a large graph grows by more than this.
    large_graph: int = 20_000
    most_jobs_for_r_algorithm: int = 1000  # Beyond, its step costs more than a pass.
    most_pairs_of_arcs: int = 1_500_000_000  # Testing more takes longer than it saves.
    largest_assignment: int = 2000  # Jobs, for first multipliers from an assignment.
    ends_tried: int = 100  # For each job, for first multipliers from a schedule.


TUNING = Tuning()
