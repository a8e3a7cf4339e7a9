"""The effort that the lateness engine spends on each of its tools."""

from typing import NamedTuple


class Tuning(NamedTuple):
    jobs_for_short_search: int = 40  # Up to here, it is quicker than anything cleverer.
    short_search_nodes: int = 100
    largest_core_trimmed: int = 64  # Larger ones explain nothing to a reader.
    first_effort: int = 64  # An attempt's nodes in each direction.
    probe_nodes: int = 12  # Those that it tries before any other pass.
    patience: int = 2000  # Of a look-ahead pass that packs gaps.
    most_patience: int = 1_000_000
    cover_cells: int = 20_000  # For each job and unit of effort.
    pinned_jobs_for_cover: int = 12  # With fewer, passes and search are quicker.
    first_reach: int = 8  # Places on each side of a late job that are solved again.
    refutations_before_halving: int = 3  # In a row, so that the bound cannot crawl.
    refutations_for_bound: int = 10  # Where the search gives only a bound.


TUNING = Tuning()
