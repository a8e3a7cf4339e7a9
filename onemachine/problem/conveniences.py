"""Functions of higher packages that the problem's classes offer as methods.

`onemachine/__init__.py` fills them in, so that nothing here imports from above.
"""

from collections.abc import Callable
from typing import Any

attached: dict[str, Callable[..., Any]] = {}
