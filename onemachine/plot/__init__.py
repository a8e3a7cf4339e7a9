"""Pictures. All but `page` draw on the Matplotlib axes given, or on a new figure."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
