"""Large neighbourhood search on a user's CP-SAT model, in turns with a search of the whole model.

A step solves a copy of the model in which most jobs keep their order. Until there is a solution,
that order is the engine's, so the same steps repair it. Each kind of neighbourhood grows while its
steps finish and shrinks while they do not, as in CP-SAT's own search. Work is counted in the
solver's deterministic time, so that a seed repeats on one thread.
"""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from random import Random

from ortools.sat.python import cp_model

from onemachine.control.run import Run
from onemachine.hybrid.neighbourhoods import KINDS, Neighbourhood, Neighbourhoods, reinserting
from onemachine.models.cp_sat.builder import Builder
from onemachine.models.cp_sat.objective import LinearObjective
from onemachine.models.cp_sat.solving import safe_solver, solve_safely
from onemachine.problem.errors import InputError, SolverError
from onemachine.problem.schedule import Schedule, faults_of

# In deterministic time: the limits on a step, a repair and the first search of the whole model.
STEP_WORK, REPAIR_WORK, FIRST_WHOLE_WORK = 0.02, 0.2, 0.05
# What a step is charged for copying and loading the model, which the solver does not count.
STEP_OVERHEAD = 0.005
# The whole model gets a turn once steps have spent this many times its work with no gain.
PATIENCE = 8
FIRST_SIZE, GROWTH = 4.0, 1.1
FOUND = cp_model.OPTIMAL, cp_model.FEASIBLE


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, accept: Callable[[list[int]], None]) -> None:
        super().__init__()
        self._accept = accept
        self.error: BaseException | None = None

    def on_solution_callback(self) -> None:
        try:
            self._accept(list(self.response_proto.solution))
        except BaseException as error:  # It must not unwind through the solver's threads.
            self.error = error
            self.stop_search()


class Search:
    """Reports to a run whose values are those of `objective`. The user's model is only read."""

    def __init__(self, run: Run, builder: Builder, objective: LinearObjective) -> None:
        self._run, self._builder, self._objective = run, builder, objective
        self._random, self._lock = Random(int(run.settings.seed)), threading.RLock()
        self._model, self._near = builder.model.clone(), Neighbourhoods(builder, self._random)
        self._order: list[int] = builder.order
        self._solution: list[int] | None = None
        self._sizes = dict.fromkeys(KINDS, FIRST_SIZE)
        self._work_without_gain = 0.0
        self._solvers: set[cp_model.CpSolver] = set()
        run.stats.update(neighbourhoods=0, whole_searches=0)
        run.on_stop(self._stop_solvers)

    def repair(self, order: list[int], named: list[int]) -> None:
        """Try an order as it is, and then with the jobs that the added constraints name let go."""
        if self._solution is None:
            self._order = order
        self._step(reinserting(order, []), order, repairs=True)
        if 0 < len(named) < len(self._builder.p):
            self._step(reinserting(order, named), order, repairs=True)

    def improve(self) -> None:
        """Search until the run is done. The whole model's turns double, so a proof must come."""
        threads, work = int(self._run.settings.threads or 1), FIRST_WHOLE_WORK
        with ThreadPoolExecutor(threads, "onemachine") as pool:
            while not self._run.done:
                self._search_whole(work)
                work *= 2
                self._work_without_gain = 0
                patience = work * (1 if self._solution is None else PATIENCE)
                list(pool.map(self._take_steps, [patience] * threads))

    def _take_steps(self, patience: float) -> None:
        while not self._run.done and self._work_without_gain < patience:
            with self._lock:
                running, kind = self._order, self._random.choice(KINDS)
                near = self._near.draw(kind, round(self._sizes[kind]), running)
            finished = self._step(near, running)
            with self._lock:
                size = self._sizes[kind] * (GROWTH if finished else 1 / GROWTH)
                self._sizes[kind] = max(min(size, len(self._builder.p)), 1)

    def _step(self, near: Neighbourhood, running: list[int], repairs: bool = False) -> bool:
        """Search a neighbourhood, and return whether that was finished. It proves nothing."""
        if self._run.done:
            return False
        model, solver = self._copy(), self._solver(REPAIR_WORK if repairs else STEP_WORK)
        self._near.restrict(model, near, set(running))
        parameters = solver.parameters
        parameters.num_workers, parameters.max_presolve_iterations = 1, 1
        parameters.linearization_level = parameters.symmetry_level = 0
        if repairs:  # Dispatch whichever job can start first, so that the machine seldom waits.
            earliest = cp_model.CHOOSE_LOWEST_MIN, cp_model.SELECT_MIN_VALUE
            model.add_decision_strategy(self._builder.begin, *earliest)
            parameters.search_branching = cp_model.FIXED_SEARCH
        status = self._solve(solver, model)
        with self._lock:
            self._run.stats["neighbourhoods"] += 1
            self._work_without_gain += solver.deterministic_time + STEP_OVERHEAD
        return status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)

    def _search_whole(self, work: float) -> None:
        model, solver, listener = self._copy(), self._solver(work), _Listener(self._accept)
        # Added constraints may hold numbers that are too large for presolve, and this is a proof.
        solver.parameters.cp_model_presolve = False
        status = self._solve(solver, model, listener)
        self._run.stats["whole_searches"] += 1
        if listener.error:
            raise listener.error
        if status == cp_model.OPTIMAL:
            self._run.prove_optimal()
        elif status == cp_model.FEASIBLE:
            least = solver.response_proto.inner_objective_lower_bound
            self._run.prove(self._objective.value(least))
        elif status == cp_model.INFEASIBLE:
            if self._solution is not None:
                raise SolverError("CP-SAT calls a model that has a solution infeasible")
            self._run.infeasible = True

    def _copy(self) -> cp_model.CpModel:
        """Return the model, hinted with the best solution and allowed none that is worse."""
        model, solution = self._model.clone(), self._solution
        if solution is not None:
            model.clear_hints()
            model.proto.solution_hint.vars.extend(range(len(solution)))
            model.proto.solution_hint.values.extend(solution)
            self._objective.limit(model, self._objective.sum(solution))
        return model

    def _solver(self, work: float) -> cp_model.CpSolver:
        solver = safe_solver(self._run, self._builder)
        solver.parameters.max_deterministic_time = work
        solver.parameters.cp_model_probing_level = 0  # Added literals may put jobs in order.
        with self._lock:
            solver.parameters.random_seed = self._random.getrandbits(31)
        return solver

    def _solve(
        self, solver: cp_model.CpSolver, model: cp_model.CpModel, listener: _Listener | None = None
    ) -> cp_model.CpSolverStatus:
        self._solvers.add(solver)
        status = solve_safely(solver, model, listener)
        self._solvers.remove(solver)
        if status == cp_model.MODEL_INVALID:
            cause = solver.solution_info().partition("\n")[0][:200]
            raise InputError(f"CP-SAT refuses the model: {cause}; correct what was added to it")
        if status in FOUND:
            self._accept(list(solver.response_proto.solution))
        return status

    def _accept(self, solution: list[int]) -> None:
        """Go on from a solution that is no worse than the best."""
        run, builder = self._run, self._builder
        value = self._objective.value(self._objective.sum(solution))
        order, end = builder.read_order(solution), builder.read_ends(solution)
        with self._lock:
            if run.best is not None and run.better(run.value, value):
                return
            schedule = Schedule(run.instance, order, end, run.data.time_scale)
            if fault := next(faults_of(schedule), None):
                raise InputError(
                    f"the model allows a schedule that the jobs do not: {fault}; "
                    "only add to the model, and loosen a rule in the instance"
                )
            if value != run.value:
                self._work_without_gain = 0
            self._solution, self._order, run.best = solution, order.tolist(), (value, order, end)
            run.record()
        if run.closed:
            self._stop_solvers()

    def _stop_solvers(self) -> None:
        for solver in self._solvers.copy():
            solver.stop_search()
