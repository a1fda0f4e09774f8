"""Why an instance has no plan, and the least change that would give it one."""

from campuszero.algorithms.analyses.diagnosis.causes import diagnose
from campuszero.algorithms.analyses.diagnosis.limits import Diagnosis
from campuszero.algorithms.analyses.diagnosis.shortfalls import UnmetDemand

__all__ = ["Diagnosis", "UnmetDemand", "diagnose"]
