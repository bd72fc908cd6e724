"""The table that a soak prints."""

from tests.soak.checks import CHECKS
from tests.soak.evidence import Evidence

_FAULTS_SHOWN = 3


def show(evidence: Evidence) -> bool:
    """True if no check is broken."""
    verdicts = {name: check(evidence) for name, check in CHECKS.items()}
    for name, verdict in verdicts.items():
        outcome = "BROKEN" if verdict.faults else "holds" if verdict.judged else "not judged"
        print(f"{name:<20}{outcome:<12}{verdict.figures}")
        for fault in verdict.faults[:_FAULTS_SHOWN]:
            print(f"    {fault}")
        if len(verdict.faults) > _FAULTS_SHOWN:
            print(f"    and {len(verdict.faults) - _FAULTS_SHOWN} more")
    return not any(verdict.faults for verdict in verdicts.values())
