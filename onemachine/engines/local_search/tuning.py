"""The moves and the effort of a shop's local search. Work is counted on the meter."""

from typing import NamedTuple


class Tuning(NamedTuple):
    longest_block: int = 12  # Jobs that move together, unless they are a batch.
    # The places that a move may span: each draws one of these.
    reaches: tuple[int, ...] = (2, 4, 4, 8, 8, 8, 16, 16, 16, 32, 32, 64, 128, 256, 1024, 2**30)
    packing_reach: int = 4  # Places searched, each way, for a job of like length.
    near_jobs: int = 10  # The successors with the least setups that each job tries.
    jobs_in_a_family: int = 3  # With fewer in the mean one, moves also seek short setups.
    short_piece: int = 3  # An estimate times all jobs of a piece that is no longer.
    uneven_stretch: float = 0.4  # A shift may pass this share more or fewer breaks than the mean.
    guide: float = 0.2  # The price of a long setup, in temperatures.
    worth_of_jumps: float = 0.08  # The price of such time, in flags or rejections for each unit.
    worth_of_packing: float = 12  # The same in mean weights, if no job can pause.
    hops: float = 3  # Where jobs have setups of their own: their work, for that of each cooling;
    hop_setup: float = 0.15  # the setup that a move of theirs may add, in mean ones;
    kept_hops: float = 0.1  # and the share of the worse ones from which they go on.
    penalty_step: float = 1.01
    stride_step: float = 0.25  # Moves more between two checks of limits, after one that passed.
    work_to_prepare: int = 400_000_000  # The most for a dispatching rule, or to reduce precedences.
    least_window: int = 30  # Places. The widest is half of the order.
    places_in_windows: int = 450  # In all, after each cooling of the whole order.
    first_cooling: int = 42_000  # Its work for each job, and that of a descent.
    cooling_growth: float = 1.45
    # At level k, the share of the moves that are worse and made is last_share · share_step^k.
    last_share: float = 0.003
    last_share_of_jumps: float = 0.0002  # With late or rejected jobs, few moves lose a little.
    share_step: float = 1.125
    heats: tuple[int, ...] = (28, 22, 31)  # The levels at which the coolings begin, in turn.
    large_gain: float = 0.1  # After a round that closes this share of the gap, the next begins
    mild_heat: int = 15  # only at this level.
    longest_slice: int = 2_000_000  # Of work, between two corrections of the temperature.
    least_slice: int = 100_000  # A shorter cooling skips levels.
    patience: int = 100_000  # Work for each pair of jobs with no gain, before it has stalled.


TUNING = Tuning()
