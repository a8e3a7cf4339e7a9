"""Ground truth: checks of plans, of methods against each other, and of your own claims."""

from typing import TYPE_CHECKING

from onemachine._lazy import lazy_exports

if TYPE_CHECKING:
    from onemachine.validate.agreement import cross_check
    from onemachine.validate.certificates import certify, verify
    from onemachine.validate.claims import ClaimReport, check_claim
    from onemachine.validate.plans import PlanReport, check_plan
    from onemachine.validate.report import Check, Report, Verdict
    from onemachine.validate.shrinking import shrink
    from onemachine.validate.verifier import CertificateError

__all__ = [
    "CertificateError",
    "Check",
    "ClaimReport",
    "PlanReport",
    "Report",
    "Verdict",
    "certify",
    "check_claim",
    "check_plan",
    "cross_check",
    "shrink",
    "verify",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "agreement": ["cross_check"],
        "certificates": ["certify", "verify"],
        "verifier": ["CertificateError"],
        "claims": ["ClaimReport", "check_claim"],
        "plans": ["PlanReport", "check_plan"],
        "report": ["Check", "Report", "Verdict"],
        "shrinking": ["shrink"],
    },
)
