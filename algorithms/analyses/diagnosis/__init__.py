"""Why an instance has no plan, and the least change that would give it one."""

from campuszero.algorithms.analyses.diagnosis.causes import diagnose
from campuszero.algorithms.analyses.diagnosis.limits import Diagnosis, UnmetDemand

__all__ = ["Diagnosis", "UnmetDemand", "diagnose"]
