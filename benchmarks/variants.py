"""Lateness instances made from others, or by construction, so that their optimum is known."""

import numpy as np

import onemachine as om

Known = tuple[om.Instance, float]


def mirrored(jobs: om.Instance, optimum: float) -> Known:
    last = jobs.due.max()
    return om.Instance(
        release=last - jobs.due, processing=jobs.processing, due=last - jobs.release
    ), optimum


def shuffled(jobs: om.Instance, optimum: float) -> Known:
    order = np.random.default_rng(len(jobs)).permutation(len(jobs))
    return om.Instance(
        release=jobs.release[order], processing=jobs.processing[order], due=jobs.due[order]
    ), optimum


def scaled(jobs: om.Instance, optimum: float) -> Known:
    r, p, d = (1000 * column for column in (jobs.release, jobs.processing, jobs.due))
    return om.Instance(release=r, processing=p, due=d), 1000 * optimum


def chained(jobs: om.Instance, optimum: float) -> Known:
    """Three copies, each released when an optimal schedule of the one before has ended."""
    shift = np.repeat(np.arange(3) * (jobs.due.max() + optimum - jobs.release.min()), len(jobs))
    r, p, d = (np.tile(column, 3) for column in (jobs.release, jobs.processing, jobs.due))
    return om.Instance(release=r + shift, processing=p, due=d + shift), optimum


VARIANTS = {variant.__name__: variant for variant in (mirrored, shuffled, scaled, chained)}


def gaps(count: int, fillers: tuple[int, int], seed: int, spare: bool = True) -> om.Instance:
    """Like type E, but each gap takes from `fillers[0]` to `fillers[1]` jobs. The optimum is 0."""
    rng, time, pinned, free = np.random.default_rng(seed), 0, [], []
    for _ in range(count):
        lengths = rng.integers(10, 110, rng.integers(fillers[0], fillers[1] + 1) + 1).tolist()
        free += [(length, 1) for length in lengths[1:]]
        free += [(int(rng.integers(10, 210)), 0)] * spare
        time += sum(lengths)
        pinned.append((time - lengths[0], lengths[0], time))
    total = sum(row[1] for row in pinned) + sum(length for length, _ in free)
    r, p, d = zip(*rng.permutation(pinned + [(0, length, total + late) for length, late in free]))
    return om.Instance(release=r, processing=p, due=d)


def packing(n: int, longest: int, seed: int) -> om.Instance:
    """Jobs laid end to end: a quarter pinned, the other windows widened. The optimum is 0."""
    rng = np.random.default_rng(seed)
    p = rng.integers(1, longest + 1, n)
    end, free = p.cumsum(), rng.permutation(n) >= n // 4
    earlier, later = rng.integers(0, 15 * longest + 1, (2, n)) * free
    r, d = np.maximum(end - p - earlier, 0), np.minimum(end + later, end[-1])
    order = rng.permutation(n)
    return om.Instance(release=r[order], processing=p[order], due=d[order])


def trade_off(n: int, seed: int) -> om.Instance:
    """A long job released just before short ones, each due at once: a front of several points."""
    rng = np.random.default_rng(seed)
    p = np.append(6 * n, rng.integers(1, 3, n - 1))
    r = np.append(0, rng.integers(1, 4 * n, n - 1))
    return om.Instance(release=r, processing=p, due=r + p)


def carlier_style(n: int, seed: int, spread: int = 20) -> om.Instance:
    """Releases and tails over about the span of the work, which Carlier (1982) found hardest."""
    rng = np.random.default_rng(seed)
    p, r, q = rng.integers(1, 51, n), *rng.integers(0, n * spread + 1, (2, n))
    return om.Instance(release=r, processing=p, due=p.sum() - q)
