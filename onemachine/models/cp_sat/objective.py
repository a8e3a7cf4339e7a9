"""The objective of a CP-SAT model, read back from the model in exact integers."""

from typing import NamedTuple

from ortools.sat.python import cp_model


class LinearObjective(NamedTuple):
    """The solver minimises the sum of `terms`. The value is ``sign * (sum + offset)``.

    A term is a variable's index and its coefficient. A model with no objective has the value 0.
    """

    terms: tuple[tuple[int, int], ...]
    offset: int
    sign: int
    exact: bool

    @classmethod
    def of(cls, model: cp_model.CpModel) -> "LinearObjective":
        if not model.proto.has_objective():
            return cls((), 0, 1, not model.proto.has_floating_point_objective())
        own = model.proto.objective
        factor, offset = own.scaling_factor or 1, own.offset
        exact = abs(factor) == 1 and offset.is_integer() and abs(offset) < 2**53
        return cls(tuple(sorted(zip(own.vars, own.coeffs))), int(offset), int(factor), exact)

    def sum(self, solution: list[int]) -> int:
        return sum(solution[index] * coefficient for index, coefficient in self.terms)

    def value(self, total: int) -> int:
        return self.sign * (total + self.offset)

    def limit(self, model: cp_model.CpModel, most: int) -> None:
        """Allow a model no greater sum than this."""
        row = model.proto.constraints.add().linear
        row.vars.extend([index for index, _ in self.terms])
        row.coeffs.extend([coefficient for _, coefficient in self.terms])
        row.domain.extend([cp_model.INT_MIN, most])
