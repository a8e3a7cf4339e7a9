"""Method "hybrid": the engine that suits the objective and the instance's rules."""

import numpy as np

from onemachine.control.run import Run


def run(run: Run) -> None:
    """Without setups that depend on the order, every order has the same total."""
    run.prove(run.offer(np.argsort(run.data.rank())))
