from .pareto_case import forced_run as forced_run
from .pareto_case import is_pareto_case as is_pareto_case
from .pareto_case import least_makespan as least_makespan
