"""How the shop's workers share the effort, and what each builds. Work is counted on the meter."""

from typing import NamedTuple


class Tuning(NamedTuple):
    # The least share of a worker. Closing as much as the gap that is left adds 1 to it.
    share: float = 0.2
    share_of_labels: float = 0.08
    patience_of_search: int = 20  # Times n⁴: the orders of a few jobs are soon searched out.
    jobs_for_labels_alone: int = 15  # Up to here, labels need no bound to finish at once.
    narrow_width: int = 20
    growth: int = 3  # Of a beam's width, a graph's memory or a search's nodes, in each attempt.
    work_before_bound: int = 50_000  # For each pair of jobs, where local search must be brief,
    brief_work: int = 400_000_000  # and the most in all.
    cells_for_capacity_first: int = 1_000_000  # Pairs of job and time.
    most_jobs_linked: int = 40  # With more, waits and precedences, beams beat the time graph.
    most_drops: int = 500_000  # Pairs of job and break. With more, a bound leaves earliness out.
    most_waits: int = 200_000  # With more possible ends, labels that wait are too many.
    depths_of_aim: tuple[int, ...] = (1, 3, 5, 2, 4, 7, 10)  # Halvings of the gap, by cooling.
    probe_narrowing: int = 25  # The bisection of a maximum's bound uses beams this much narrower.
    first_lag_work: int = 10_000_000  # Nodes of the search with lags, times n².
    nearby_reaches: tuple[int, ...] = (8, 12, 16)  # Places, in the search for a first schedule.
    nearby_labels: int = 6_000_000
    most_families: int = 60  # For the bound on total setup by a tour of the families.
    brief_labels: int = 100_000  # For that tour, or one test of a set of jobs that may not fit.
    conflict_tests: int = 150
    few_rejected_sets: int = 2000  # So many get a first label each, or as many as a beam is wide.
    exact_cells: int = 14_000_000  # Pairs of job and time on an exact grid.
    coarse_cells: int = 2_000_000  # On a coarse one, which can only give a bound.
    steps_per_job: int = 130  # The same, for each pair of jobs.
    most_kinds: int = 200  # With more, only each job's least setup is counted.
    most_jobs_in_matrices: int = 700  # With more, one step of narrowing takes too long to stop.
    narrowing_rounds: int = 8  # Later rounds gain a unit or two each.
    most_kinds_toured: int = 12  # Up to here, the shortest tours are tabulated.
    # Relax-and-cut, on the start-up inequalities.
    cut_off: float = 1.08  # Its grid is this much longer than the best schedule.
    work_before_cuts: int = 8_000_000  # The most for narrowing, which gains the cuts little.
    most_buckets: int = 400  # Of times, which the start-up inequalities tell apart.
    cycles: int = 3  # The cuts know so many cheapest cycles of two kinds, and of three, for each.
    passes_between_cuts: int = 20
    idle_rounds_of_cut: int = 4  # It is dropped after so many separations at zero.
    least_violation: float = 0.02
    memory_of_paths: float = 2.5  # Pass k has this over k as its share in the running average,
    least_share: float = 0.002  # but no less than this.
    step_of_cuts: float = 0.25  # For the same slope, their multipliers move less than the jobs'.
    step_of_walk: float = 0.03  # At first, for a slope of 1, as a share of a job's multiplier.
    walk_patience: int = 60  # The walk ends when so many passes close less of the gap than
    walk_progress: float = 0.07  # this share.
    cut_patience: int = 300  # The ascent ends when so many passes close less of the gap than
    cut_progress: float = 0.01  # this share.
    settled_step: float = 0.002  # It never ends while its step factor is above this.
    step_of_scale: float = 100  # Along the multipliers themselves, a step is so much longer.
    halvings_of_gap: int = 4  # For a maximum, the cuts work on a level this near the bound,
    passes_for_level: int = 100  # for at most so long at a time.
    aim_above: float = 0.02  # Their steps aim at a bound of this share of the jobs' multipliers.
    stale_levels: int = 8  # They end after so many in a row without gain.
    jobs_per_kind: float = 1.5  # With fewer, the cuts gain too little.


TUNING = Tuning()
