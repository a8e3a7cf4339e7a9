from .dual import Dual as Dual
from .dual import solve_dual as solve_dual
