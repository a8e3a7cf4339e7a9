"""The effort that goes into a certificate."""

from typing import NamedTuple


class Tuning(NamedTuple):
    prune_at: float = 0.6  # A pruning costs the verifier a pass, so it must leave only this share.
    passes_between_prunings: int = 25
    patience: int = 40  # Of the volume algorithm.
    paths_per_job: int = 2  # The last paths of an ascent stand in for the LP's solution.
    passes_per_job_for_deadlines: int = 40
    # The verifier's operations, of which it does about ten million a second in a search.
    work_without_multipliers: int = 3_000_000  # A search this short needs no ascent.
    work_for_bound: int = 100_000_000  # For one search that would raise a bound.
    searches_for_bound: int = 6  # Each after the first halves what is left of the gap.
    share_for_ascent: float = 0.5  # Of the time that is left.
    share_for_bound: float = 0.7  # The rest of the time limit is for the final check.


TUNING = Tuning()
