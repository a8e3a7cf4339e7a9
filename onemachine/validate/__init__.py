"""Ground truth: checks of plans, of methods against each other, and of your own claims."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
