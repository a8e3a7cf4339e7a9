from .plans import read_plan as read_plan
from .reading import read as read
from .reading import read_all as read_all
from .write.files import write_instance as write_instance
from .write.files import write_plan as write_plan
