from .canvas import save as save
from .curves import front as front
from .curves import history as history
from .relaxation import lp_solution as lp_solution
from .schedules import gantt as gantt
from .web.document import page as page
