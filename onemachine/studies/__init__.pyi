from .generators import FAMILIES as FAMILIES
from .generators import Family as Family
from .generators import generate as generate
from .heuristics import Comparison as Comparison
from .heuristics import compare as compare
from .running import Study as Study
from .running import run_batch as run_batch
from .running import run_study as run_study
