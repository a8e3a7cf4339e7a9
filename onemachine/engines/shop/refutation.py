"""Refuting levels of a maximum with changeovers, by the setup graph with start-up inequalities.

A level is a set of deadlines. With no costs, every schedule that meets them is a path of cost 0. So
multipliers whose bound is above 0 show that there is none.
"""

from typing import Any

import numpy as np

from onemachine.control.run import Run
from onemachine.engines.lateness.maxima import level_search
from onemachine.engines.loop import Steps
from onemachine.engines.shop.relax_and_cut import RelaxAndCut
from onemachine.engines.shop.relaxation import make_setup_graph
from onemachine.engines.shop.setup_paths import CELL_WORK, CLOSES, FOLDED
from onemachine.engines.shop.tuning import TUNING
from onemachine.problem.terms import Terms


def refute_levels(run: Run) -> Steps:
    """Improve the multipliers for a level above the bound, and see what they refute."""
    yield CELL_WORK * TUNING.steps_per_job * run.jobs.n**2 * run.shortcuts
    search, stale = level_search(run), 0
    work, levels = run.data.work._replace(latest=search.to_improve()), search.levels
    if not (found := make_setup_graph(run, work, Terms.none(run.jobs), 0, None, is_cut_off=True)):
        return
    members, grid = found[0].members, found[1].grid
    closes, cuts = grid.job[:, CLOSES].copy(), RelaxAndCut(*found)

    def refutes(level: Any) -> bool:
        last_start = (search.latest(level) - work.p)[members] - grid.job[:, FOLDED]
        grid.job[:, CLOSES] = np.minimum(closes, (last_start - grid.origin) // grid.step)
        cuts.restart()
        run.spend(cuts.work)
        return cuts.bound > 0

    while cuts.multipliers.any() and (stale <= TUNING.stale_levels or not cuts.is_settled):
        level, before = run.value, run.bound
        for _ in range(TUNING.halvings_of_gap):
            level = levels.between(run.bound, level) if level > run.bound else level
        refutes(level)
        for _ in range(TUNING.passes_for_level):
            if cuts.bound > 0:
                run.prove(min(levels.above(level), run.value))
                level = run.value
                break
            cuts.step_above_zero()
            run.spend(cuts.work)
            yield 0
        # Prove the highest level that the multipliers refute as they are.
        level, high = run.bound, level
        while run.bound < min(high, run.value):
            if refutes(level):
                run.prove(min(levels.above(level), run.value))
            else:
                high = level
            yield 0
            level = levels.between(run.bound, high) if run.bound < high else high
        stale = (stale + 1) * (run.bound == before)
        yield 0
