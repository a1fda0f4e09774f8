"""Why an instance has no plan, and the least change that would give it one."""

from algorithms.diagnosis.causes import diagnose
from algorithms.diagnosis.findings import Diagnosis, UnmetDemand

__all__ = ["Diagnosis", "UnmetDemand", "diagnose"]
