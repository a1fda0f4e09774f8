"""The paper's Benders decomposition (section 4.1), its variants, and classical Benders."""

from campuszero.algorithms.path_benders.loop import solve
from campuszero.algorithms.settings import PathSettings

__all__ = ["PathSettings", "solve"]
