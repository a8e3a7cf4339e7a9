"""The linear constraints that a user has added to a model, as a constraint for the engine.

An order fixes the starts, the ends and the circuit. Every other variable may take any value in its
range, but a broken constraint with one open enforcement literal makes that false (unit
propagation). What is still broken then is the excess. It only steers: CP-SAT checks each order.
"""

from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python.cp_model_helper import FlatIntExpr

from onemachine.compiled.jit import compiled
from onemachine.models.cp_sat.native import AsBuilt, CpSatModel
from onemachine.problem.numbers import Floats, Ints

# Where a row's entries begin in `Rows.terms`, `Rows.literals` and `Rows.domains`.
TERMS, LITERALS, DOMAINS = range(3)
# The rows of `Rows.fixed`: a variable is 1 if job FIRST runs just before SECOND; or else, with a
# SECOND of START or END, that time of job FIRST less SHIFT. The machine is job n.
VARIABLE, FIRST, SECOND, SHIFT = range(4)
START, END = -1, -2
ROUNDS = 3


class Rows(NamedTuple):
    """Variables are numbered anew, and the complement of a number is its negation."""

    first: Ints
    terms: Ints  # A variable and its coefficient.
    literals: Ints
    domains: Ints  # An interval in which the row's sum may lie.
    ranges: Floats  # Of each variable.
    fixed: Ints
    time_scale: int


class AddedConstraints:
    def __init__(self, built: CpSatModel, as_built: AsBuilt) -> None:
        proto, numbers = built.model.proto, dict[int, int]()

        def number(index: int) -> int:
            return ~number(~index) if index < 0 else numbers.setdefault(index, len(numbers))

        first, terms, literals, domains = [(0, 0, 0)], list[Any](), list[int](), list[int]()
        for k in range(as_built.constraints, len(proto.constraints)):
            if (row := proto.constraints[k]).has_linear():
                terms += zip(map(number, row.linear.vars), row.linear.coeffs)
                literals += map(number, row.enforcement_literal)
                domains += row.linear.domain
                first.append((len(terms), len(literals), len(domains) // 2))
        route = as_built.builder.route
        fixed = [(x.index, i, j, 0) for i, j, x in route.steps] if route else []
        for which, times in ((END, built.end), (START, built.start)):
            for job, time in enumerate(map(FlatIntExpr, times)):
                if list(time.coeffs) == [1]:
                    fixed.append((time.vars[0].index, job, which, time.offset))
        fixed = [(numbers[k], i, j, shift) for k, i, j, shift in fixed if k in numbers]
        ranges = [(min(x := list(proto.variables[k].domain)), max(x)) for k in numbers]
        self.names_jobs = bool(fixed)
        self._rows = Rows(
            *(np.array(first), np.array(terms, np.int64).reshape(-1, 2)),
            *(np.array(literals, np.int64), np.array(domains, np.int64).reshape(-1, 2)),
            *(np.array(ranges, float).reshape(-1, 2), np.array(fixed, np.int64).reshape(-1, 4)),
            built.time_scale,
        )

    def __call__(self, order: Ints, start: Any, end: Any) -> float:
        return _excess(self._rows, order.astype(np.int64), np.array([end, start], float))


@compiled
def _excess(rows: Rows, order: Ints, times: Floats) -> float:
    ranges, n = rows.ranges.copy(), times.shape[1]
    successor, last = np.full(n + 1, -1), n
    for job in order:
        successor[last], last = job, job
    successor[last] = n
    for fixed in rows.fixed:
        if fixed[SECOND] >= 0:
            ranges[fixed[VARIABLE]] = successor[fixed[FIRST]] == fixed[SECOND]
        elif successor[fixed[FIRST]] >= 0:
            time = np.rint(times[fixed[SECOND], fixed[FIRST]] * rows.time_scale)
            ranges[fixed[VARIABLE]] = time - fixed[SHIFT]
    for _ in range(ROUNDS):
        total, is_settled = 0.0, True
        for row in range(len(rows.first) - 1):
            low, high = rows.first[row], rows.first[row + 1]
            least = most = 0.0
            for k in range(low[TERMS], high[TERMS]):
                variable, factor = rows.terms[k, 0], rows.terms[k, 1]
                least += factor * ranges[variable, int(factor < 0)]
                most += factor * ranges[variable, int(factor >= 0)]
            miss, unknown, last = np.inf, 0, 0
            for k in range(low[DOMAINS], high[DOMAINS]):
                miss = min(miss, max(rows.domains[k, 0] - most, least - rows.domains[k, 1], 0.0))
            for literal in rows.literals[low[LITERALS] : high[LITERALS]]:
                variable = max(literal, ~literal)
                if ranges[variable, 0] != ranges[variable, 1]:
                    unknown, last = unknown + 1, literal
                elif ranges[variable, 0] == (literal < 0):
                    miss = 0.0
            if miss and unknown == 1:
                ranges[max(last, ~last)], is_settled = last < 0, False
            total += 0.0 if unknown else miss
        if is_settled:
            break
    return total
