from .kernel import KernelAnalysis as KernelAnalysis
from .kernel import kernel_analysis as kernel_analysis
from .moves import best_left_shifts as best_left_shifts
from .moves import neighbours as neighbours
