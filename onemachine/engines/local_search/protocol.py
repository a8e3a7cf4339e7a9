"""What an exact engine asks of a local search, whichever one suits the instance."""

from typing import Protocol

from onemachine.control.run import Run
from onemachine.problem.numbers import Ints


class LocalSearch(Protocol):
    run: Run

    def descend(self, order: Ints) -> None:
        """Improve an order until it is a local optimum, and offer it to the run."""
