"""When the engine for weighted tardiness turns to which stage, and with what effort."""

from typing import NamedTuple


class Tuning(NamedTuple):
    jobs_for_assignment: int = 200  # With fewer, importing SciPy costs more than it saves.
    subset_dp_states: int = 50_000  # Up to here the subset DP is quicker than any graph.
    jobs_for_capacity_first: int = 120  # With more, it saves more passes than it costs.
    jobs_for_capacity_start: int = 400  # With more, it also gives the best first order.
    steps_for_narrow_beams: int = 200  # Grid steps a job past which they come before graphs.
    steps_for_all_beams: int = 3000
    first_beam_work: int = 300_000  # A beam's work is its width times n².
    narrow_beam_work: int = 30_000_000
    most_jobs_in_beam: int = 2000
    beam_work_per_round: int = 50_000  # For this much, local search gets a round.
    rounds_per_step: int = 10  # Of local search in a thread of its own.
    # Graphs whose gap is this many times the capacity relaxation's come last.
    weak_graph_gap: float = 2.0


TUNING = Tuning()
