"""The smallest claims that a slip in one rule of the step "paths" would judge wrongly."""

import pytest

from onemachine.validate.certificates import verifier

NO_SCHEDULE = {"order": None, "value": None}
DATED = {"due": [4, 4], "weight": [2, 1], "earliness_weight": [3, 2]}


def certificate(objective, processing, jobs, claim):
    n, start = len(processing), jobs.get("start", 0)
    plain = {"release": [start] * n, "weight": [1] * n, "due": [None] * n, "deadline": [None] * n}
    plain |= {"processing": processing, "precedences": [], "start": start}
    return {
        "format": "onemachine-certificate",
        "version": 3,
        "objective": objective,
        "instance": plain | {"time_scale": 1, "weight_scale": 1} | jobs,
        "proof": [["paths", 1, [0] * n, [], start]],
    } | claim


FALSE = {
    "a rejection may cost the limit": (
        "rejection-cost", [3], {"deadline": [2], "rejection_cost": [39]}, NO_SCHEDULE,
    ),
    "a job's own least cost is not spent twice": (
        "weighted-tardiness + rejection-cost", [4],
        {"due": [2], "weight": [3], "rejection_cost": [2]}, {"order": [0], "value": 6, "bound": 3},
    ),
    "a negative makespan leaves room": (
        "makespan + rejection-cost", [1], {"start": -7, "rejection_cost": [6]},
        {"order": [], "value": -1, "bound": -5},
    ),
    "a rejection caps the multiplier": (
        "rejection-cost", [1, 3], {"deadline": [None, 2], "rejection_cost": [None, 39]},
        NO_SCHEDULE | {"proof": [["paths", 1, [0, 100], [], -3]]},
    ),
    "so does being off the paths": (
        "makespan", [0], {}, NO_SCHEDULE | {"proof": [["paths", 1, [100], [], 6]]},
    ),
    "labels are compared with their changeover's cost": (
        "changeover-cost", [1, 1, 1],
        {"kind": [1, 1, 0], "changeovers": [[0, 0]] * 3,
         "changeover_costs": [[0, 0], [0, 9], [0, 2]]},
        {"order": [0, 1, 2], "value": 11, "bound": 3},
    ),
    "labels of one time differ by kind": (
        "total-setup", [1, 1, 1],
        {"kind": [0, 1, 2], "changeovers": [[0, 0, 2], [0, 0, 0], [1, 3, 0], [3, 3, 3]]},
        {"order": [1, 2, 0], "value": 4},
    ),
    "a dearer label takes the begins before a cheaper one": (
        "makespan + earliness-tardiness", [1, 2], DATED,
        {"order": [1, 0], "starts": [2, 4], "value": 7},
    ),
    "a changeover has a direction": (
        "max-lateness", [1, 1],
        {"due": [6, 3], "kind": [0, 1], "changeovers": [[0, 0], [None, 0], [0, 0]]}, NO_SCHEDULE,
    ),
}  # fmt: skip


@pytest.mark.parametrize("rule", FALSE)
def test_a_false_claim_is_refuted(rule):
    with pytest.raises(verifier.FalseClaimError):
        verifier.check_bound(certificate(*FALSE[rule]))
