"""The setup graph: a shop on the grid of `setup_paths`, as the first Lagrangian relaxation."""

import numpy as np

from onemachine.compiled.costs import costs_at
from onemachine.compiled.jit import INFINITY
from onemachine.compiled.shop import LATEST, REJECT, Shop, make_shop
from onemachine.control.run import Run, StoppedError
from onemachine.engines.lagrangian.grid import FINEST_SCALE, MULTIPLIER_RANGE, GridMap
from onemachine.engines.lagrangian.pair_graph import PairGraph
from onemachine.engines.lagrangian.relaxation import REJECTED
from onemachine.engines.lagrangian.two_best import NO_PATH
from onemachine.engines.shop import setup_paths
from onemachine.engines.shop.layers import CompletionTable
from onemachine.engines.shop.pairs import pair_graph, with_rejections
from onemachine.engines.shop.setup_paths import CostToGo, SetupGrid
from onemachine.engines.shop.start_ups import has_batches, share_kinds
from onemachine.engines.shop.tuning import TUNING
from onemachine.engines.shop.windows import Sequencing
from onemachine.problem.numbers import MAX_TIME, Floats, Ints
from onemachine.problem.setups import Setups, kinds_of
from onemachine.problem.terms import Terms
from onemachine.problem.work import Work

# For each job and time: a pattern's entry at worst, and two tables of completion bounds. The graph
# of pairs takes more.
BYTES_PER_CELL, BYTES_PER_PAIRED_CELL = 24, 64
# With many kinds, times are told apart less finely, so that a pass need not set more prices.
MOST_TURN_PRICES = 200_000
EXACT_FLOAT = 2**52
# Blocks of a multiple of this many times leave the vector loop no remainder.
VECTOR = 16


class SetupGraph:
    """A `FirstRelaxation`. `make_setup_graph` builds one.

    A path also rejects each job whose multiplier is above its cost in `reject`.
    """

    def __init__(
        self,
        shop: Shop,
        grid: SetupGrid,
        first_stop: int,
        horizon: int,
        pairs: Sequencing | None,
        reject: Floats,
    ) -> None:
        self.shop, self.grid, self.first_stop, self._pairs = shop, grid, first_stop, pairs
        self.horizon, self._reject = horizon, reject
        (kinds, _), times = grid.gap.shape, len(grid.stop)
        padded = times + int(grid.gap.max() + grid.job[:, setup_paths.SPAN].max()) + 2
        self.to_go = CostToGo(
            np.full((3, kinds - 1, padded), np.inf),
            np.full((kinds, padded), np.inf),
            np.zeros(3 * setup_paths.LONGEST_BLOCK),
        )
        self.cells, blocks = times * len(grid.job), len(grid.block_cost)
        self.size = blocks * (len(grid.job) + kinds**2) * 3 // 2 + 3 * kinds * times
        self.bytes = BYTES_PER_PAIRED_CELL * self.cells

    def shortest(self, multipliers: Ints) -> tuple[int, Ints, Ints]:
        self.grid.job_price[:] = -multipliers
        cost, path, ends = self.shortest_at_prices()
        rejected = np.flatnonzero(multipliers > self._reject)
        cost += self._gain_by_rejection(multipliers)
        return cost, np.append(path, rejected), np.append(ends, 0 * rejected + REJECTED)

    def _gain_by_rejection(self, multipliers: Ints) -> int:
        return int((self._reject - multipliers).clip(max=0).sum())

    def capped(self, multipliers: Ints) -> Ints:
        """Return multipliers that reject no job, and whose bound is no lower."""
        return np.minimum(multipliers, self._reject).astype(np.int64)

    def shortest_at_prices(self) -> tuple[int, Ints, Ints]:
        setup_paths.sweep(self.grid, self.to_go)
        if (cost := self.to_go.leave[-1, 0]) == np.inf:
            return NO_PATH, self.grid.first[:0], self.grid.first[:0]
        return int(cost), *setup_paths.shortest_path(self.grid, self.to_go)

    def greatest_multipliers(self, grid_map: GridMap) -> Floats:
        """Return what each job costs at least past the grid's end, if waiting never pays, or
        if it is rejected.

        With no greater multiplier, a schedule costs no less than its part on the grid.
        """
        end = self.grid.origin + len(self.grid.stop) * self.grid.step
        ends = np.full(len(self.shop.job), min(end, self.horizon))
        cost = costs_at(self.shop, ends) // grid_map.unit * float(grid_map.scale)
        cost = np.where(np.minimum(self.shop.job[:, LATEST], self.horizon) < end, np.inf, cost)
        return np.minimum(cost[grid_map.members], self._reject)

    def pruned(self, multipliers: Ints, limit: int, meter: Ints) -> "SetupGraph":
        return self

    def pairs(self, multipliers: Ints, limit: int, memory: float, meter: Ints) -> PairGraph | None:
        assert self._pairs is not None
        members = np.ix_(*[self.grid.job[:, setup_paths.MEMBER]] * 2)
        precedes, adjacent = (
            self._pairs.precedes[members],
            np.pad(self._pairs.adjacent[members], (0, 1)),
        )
        must_run = self._reject == np.inf
        forbidden = self._pairs.work.setups.forbidden_among(members[1][0])
        adjacent[-1, :-1], adjacent[:-1, -1] = (
            ~precedes.any(axis=0) & ~forbidden[-1],
            ~precedes[:, must_run].any(axis=1),
        )
        adjacent[-1, -1], limit = not must_run.any(), limit - self._gain_by_rejection(multipliers)
        self.shortest(multipliers)
        graph, whole = pair_graph(
            *(self.shop, self.grid, self.to_go, adjacent, self.first_stop),
            *(multipliers, limit, int(min(max(memory, 0), 2**34)), meter),
        )
        if whole and len(optional := np.flatnonzero(~must_run)):
            optional = optional[np.argsort(precedes.sum(axis=0)[optional], kind="stable")]
            graph = with_rejections(graph, optional, self._reject[optional].astype(np.int64))
        return PairGraph(graph, precedes, None) if whole else None

    def completion(self, grid_map: GridMap, multipliers: Ints | Floats) -> CompletionTable:
        """Return the costs to go of the last pass, which had these multipliers of the jobs."""
        n, grid = len(self.shop.job), self.grid
        skipped = (self.shop.start - grid.origin) // grid.step
        # A job that is not on the grid has a row that bounds nothing.
        table = np.full((n, max(len(grid.stop) - skipped, 0) + 1), -INFINITY // 2)
        table[:, -1] = 0  # Past the grid, no path gains.
        setup_paths.completions(grid, self.to_go, skipped, table)
        every = np.zeros(n, np.int64)
        every[grid_map.members] = multipliers
        return CompletionTable(
            table, every, grid.step, grid_map.unit, grid_map.scale.bit_length() - 1
        )


def make_setup_graph(
    run: Run,
    work: Work,
    terms: Terms,
    most: int,
    pairs: Sequencing | None,
    stride: int = 0,
    is_cut_off: bool = False,
) -> tuple[GridMap, SetupGraph] | None:
    """Take the exact grid if it is small enough, or else a coarse one if waiting never pays.

    It holds the schedules whose terms, without the constant, cost at most `most`. If it
    `is_cut_off`, it ends soon after the run's best schedule does, and later jobs are left out.
    """
    shop, (least, greatest) = make_shop(work, terms), work.setups.range()
    first_stop = work.start + int((work.p + least)[~terms.optional].sum())
    # The first job may need less than any other. Then the grid begins that much before the machine.
    if not terms.setup:
        least = work.setups._replace(first=greatest).range()[0]
    ahead = max(int((least - work.setups.first).max()), 0)
    length, span = work.p + least, max(int(min(work.horizon, work.latest.max())) - work.start, 0)
    if is_cut_off and run.end is not None:
        span = min(span, int(TUNING.cut_off * (run.data.working(run.end).max() - work.start)) + 1)
    span += ahead
    room = run.settings.memory_limit / BYTES_PER_CELL / 2
    step = stride or work.common_step()
    # Where waiting pays no coarse grid will do, and with changeovers no other bound is of use.
    is_needed = stride and (terms.links or (least < greatest).any())
    coarse_cells = min(room, max(TUNING.coarse_cells, TUNING.steps_per_job * len(length) ** 2))
    most_cells = room if is_needed else min(room, max(TUNING.exact_cells, 2 * coarse_cells))
    if not (exact := (cells := (span // step + 1) * len(length)) <= most_cells):
        step = int(span * len(length) / max(coarse_cells, 1)) + 1
    members = np.flatnonzero(length >= step)
    if not len(members) or (stride and not exact):
        return None
    origin = work.start + -ahead // step * step
    setups = work.setups._replace(first=work.setups.first + work.start - origin)
    kind, rest, price = _kinds(setups, terms, least, members)
    by_kind = np.argsort(kind, kind="stable")
    members, kind = members[by_kind], kind[by_kind]
    times = (span - ahead + work.start - origin) // step + 1
    headroom = EXACT_FLOAT // (8 * MULTIPLIER_RANGE * (times + len(length)))
    unit = most // headroom + 1
    scale = 1 << min(FINEST_SCALE, headroom // (most // unit + 2) + 1).bit_length() - 1
    steps = length[members] // step
    gap_cost = (np.minimum(price, most + 1) // unit * scale).astype(float)
    closes = work.clock.ends(np.maximum(origin + step * np.arange(times), first_stop))
    stop = (np.minimum(terms.last * (closes - work.start), most + 1) // unit * scale).astype(float)
    block = min(int(steps.min()), setup_paths.LONGEST_BLOCK)
    block -= block % VECTOR if block > VECTOR else 0
    spans = -(-steps // block) * block
    job = np.column_stack((members, kind, steps, least[members], 0 * steps - 1, spans))
    most_buckets = min(TUNING.most_buckets, MOST_TURN_PRICES // len(rest) ** 2 + 1)
    bucket = block * (times // (block * most_buckets) + 1)
    buckets = times // bucket + 1
    grid = SetupGrid(
        job,
        np.searchsorted(kind, np.arange(len(rest))),
        np.empty(shape := (times // block + 1, len(members))),
        np.empty(shape, np.int32),
        np.empty((shape[0] * shape[1] + 1, block)),  # Only the rows that are written take memory.
        stop,
        np.minimum(rest // step, times),
        gap_cost,
        np.zeros((buckets, len(members))),
        np.zeros((2, buckets, *rest.shape)),
        *(origin, step, block, bucket),
    )
    patterns = setup_paths.tabulate(shop, grid, most, unit, scale, run.meter)
    if run.stopped:
        raise StoppedError
    grid = grid._replace(patterns=grid.patterns[:patterns])
    # The graph of pairs has costs on its nodes alone, and neither waiting nor lags.
    exact &= len(members) == len(length) and unit == 1 and pairs is not None
    exact &= not (
        is_cut_off or stride or terms.last or gap_cost.any() or (terms.setup and len(rest) == 2)
    )
    exact &= terms.links is None and not len(work.lags)
    exact &= cells <= min(TUNING.exact_cells, run.settings.memory_limit / BYTES_PER_PAIRED_CELL / 2)
    reject = np.minimum(shop.job[members, REJECT], most + unit) // unit * scale
    reject = np.where(terms.optional[members], reject, np.inf)
    grid_map = GridMap(members, origin, step, terms.constant, unit, scale, exact)
    return grid_map, SetupGraph(shop, grid, first_stop, work.horizon, pairs, reject)


def _kinds(setups: Setups, terms: Terms, least: Ints, members: Ints) -> tuple[Ints, Ints, Ints]:
    """Return the members' kinds, the setups above `least`, and what those and the links cost.

    A forbidden succession takes longer than the grid lasts. Such pairs are left out where they
    would split the batches, or make too many kinds.
    """
    links = terms.links
    if setups.forbidden and not share_kinds(setups, links):
        is_split = has_batches(setups, links) or len(kinds_of(setups, links)[0]) > TUNING.most_kinds
        setups = setups._replace(forbidden=None) if is_split else setups
    one, kind = kinds_of(setups, links)
    is_uniform = (setups.range()[1] == least).all() and not (links or setups.forbidden)
    if len(one) > TUNING.most_kinds or is_uniform:
        return 0 * members, np.zeros((2, 1), np.int64), np.zeros((2, 1), np.int64)
    rest = (setups.among(one) - least[one]).clip(0)
    price = terms.setup * rest + (links.among(one) if links else 0)
    rest = np.where(setups.forbidden_among(one), MAX_TIME, rest)
    # A job that is left out may be a short cut between two others.
    for via in np.unique(np.delete(kind, members)):
        rest, price = (np.minimum(x, x[:, via, None] + x[via]) for x in (rest, price))
    return kind[members], rest, price
