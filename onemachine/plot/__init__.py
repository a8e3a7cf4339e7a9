"""Pictures. All but `page` draw on the Matplotlib axes given, or on a new figure."""

from typing import TYPE_CHECKING

from onemachine._lazy import lazy_exports

if TYPE_CHECKING:
    from onemachine.plot.canvas import save
    from onemachine.plot.curves import front, history
    from onemachine.plot.relaxation import lp_solution
    from onemachine.plot.schedules import gantt
    from onemachine.plot.web.document import page

__all__ = ["front", "gantt", "history", "lp_solution", "page", "save"]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "canvas": ["save"],
        "curves": ["front", "history"],
        "relaxation": ["lp_solution"],
        "schedules": ["gantt"],
        "web.document": ["page"],
    },
)
