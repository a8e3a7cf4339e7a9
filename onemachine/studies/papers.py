"""The papers' experiments, on the same generators.

Branching points: Lazarev, Pravdivets and Werner (2020). κ: Alonso-Pecina, Hernández, Sigarreta and
Vakhania (2020). Dominance: Gafarov and Werner (2018).
"""

from onemachine.batch.worker import Row
from onemachine.problem.errors import SolverError
from onemachine.problem.instance import Instance
from onemachine.problem.result import Result, Status
from onemachine.studies import design
from onemachine.studies.design import Design, Panel, Summary, Table


def _outcome(result: Result, *stats: str) -> Table:
    row = {"decided": result.status == Status.OPTIMAL, "value": result.value}
    return [row | {name: result.stats.get(name) for name in stats} | {"seconds": result.seconds}]


def _measure_branching(instance: Instance, objective: str, limit: float | None, _: None) -> Table:
    result = design.solved(instance, objective, "dual-bnb", time_limit=limit)
    return _outcome(result, "branching_points")


def _describe_branching(rows: Table) -> Row:
    points = design.column(design.decided(rows), "branching_points")
    return design.counts(rows) | {
        "least": design.least(points),
        "median": design.middle(points),
        "mean": design.mean(points),
        "most": design.most(points),
    }


BRANCHING = Design(
    _measure_branching,
    {
        "summary": Summary(("family", "jobs"), _describe_branching),
        "distribution": Summary(("family", "jobs", "branching_points"), design.counts),
    },
    (
        Panel("mean", "Mean branching points", log=True),
        Panel("most", "Most branching points", log=True),
    ),
    families=("arrivals", "cube"),
    jobs=(4, 5, 6, 7, 8),
    seeds=1000,
    objective="max-lateness",
)


def _measure_kappa(instance: Instance, objective: str, limit: float | None, _: None) -> Table:
    result = design.solved(instance, objective, "kernel-bnb", time_limit=limit)
    return _outcome(result, "kappa", "nodes")


def _describe_kappa(rows: Table) -> Row:
    kappas = design.column(design.decided(rows), "kappa")
    return design.counts(rows) | {
        "mean_kappa": design.mean(kappas),
        "largest_kappa": design.most(kappas),
        # The paper's statistic. It is no guarantee: its theorem has counterexamples.
        "mean_1+1/kappa": design.mean(1 + 1 / kappa for kappa in kappas if kappa),
        "median_nodes": design.middle(design.column(design.decided(rows), "nodes")),
    }


KAPPA = Design(
    _measure_kappa,
    {"summary": Summary(("family", "jobs"), _describe_kappa)},
    (Panel("mean_kappa", "Mean κ"), Panel("median_nodes", "Median nodes", log=True)),
    families=("type-n",),
    jobs=(10, 20, 30),
    seeds=50,
    objective="max-lateness",
)


def _measure_dominance(instance: Instance, objective: str, limit: float | None, _: None) -> Table:
    plain, pruned = (
        design.solved(instance, objective, "start-bnb", time_limit=limit, dominance=dominance)
        for dominance in (False, True)
    )
    decided = plain.status == pruned.status == Status.OPTIMAL
    if decided and plain.value != pruned.value:
        raise SolverError(f"the optimum is {plain.value}, but {pruned.value} with dominance")
    before, after = (result.stats.get("nodes", 0) for result in (plain, pruned))
    row: Row = {"decided": decided, "value": pruned.value, "plain_nodes": before}
    row["dominance_nodes"] = after
    row["saved"] = round(1 - after / before, 9) if decided and before else None
    return [row | {"plain_seconds": plain.seconds, "dominance_seconds": pruned.seconds}]


def _describe_dominance(rows: Table) -> Row:
    known = design.decided(rows)
    return design.counts(rows) | {
        "mean_plain_nodes": design.mean(design.column(known, "plain_nodes")),
        "mean_dominance_nodes": design.mean(design.column(known, "dominance_nodes")),
        "mean_saved_%": design.mean(design.column(known, "saved", 100)),
    }


DOMINANCE = Design(
    _measure_dominance,
    {"summary": Summary(("family", "jobs"), _describe_dominance)},
    (
        Panel("mean_plain_nodes", "Mean nodes without dominance", log=True),
        Panel("mean_saved_%", "Mean share of nodes saved (%)"),
    ),
    families=("equal-stated", "equal-inferred"),
    jobs=(5, 6, 7, 8),
    seeds=10,
    parameters={"p": (5, 10, 20)},
    objective="weighted-tardiness",
)
