"""How a plain sum is divided among the engines, and how their workers share the effort."""

from typing import NamedTuple


class Tuning(NamedTuple):
    jobs_for_subset_dp: int = 16  # Up to here, it comes before any other search.
    subset_dp_states: int = 5_000_000
    most_jobs_for_cp_sat: int = 60  # With more and a time limit, local search gains more.
    decomposition_share: float = 0.75  # Of the time. It has no bound until it ends.
    jobs_for_short_decomposition: int = 600  # With more, it ends at once or not at all.
    short_decomposition_share: float = 0.1
    decomposition_seconds: float = 1.0  # If the user allows a gap, which others reach sooner.
    backward_work: int = 2_000_000  # Nodes times jobs, for weighted completion with deadlines.
    most_cells: int = 10**9  # Of a table that gives no bound until it is full.
    largest_block_share: float = 0.9  # With more of the jobs in one, splitting gains too little.
    first_block_reach: int = 30  # Places that the first descent moves a job.
    block_seconds: float = 0.1  # The least for a block, and between two passes that join them all.
    report_seconds_per_job: float = 1e-6
    late_jobs_search_share: float = 0.7  # Of the time left, the most for local search.
    # The loop over workers. Work is counted on the meter.
    shortest_turn: int = 500_000
    longer_turns_in_threads: int = 10  # Threads cost more to start, and to wait for.
    turns_per_doubling: int = 30  # Of all the work so far.
    recent_work: float = 0.4  # The share of a worker's work over which its progress is judged.
    worth_of_schedules: float = 4  # A better value counts so many times as much as a better bound,
    most_worth: float = 60  # or this many times the relative gap, if that is more.


TUNING = Tuning()
