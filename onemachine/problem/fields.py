"""The fields of an instance, each described once. All other lists of fields derive from these."""

from enum import Enum
from math import inf, nan
from typing import NamedTuple


class Kind(Enum):
    MOMENT = "moment"  # A point in time, which may be a date.
    LENGTH = "length"  # A length of time, 0 or more.
    TAIL = "tail"  # A length of time of either sign.
    WEIGHT = "weight"  # A number of 0 or more that is no time.
    LABEL = "label"
    FLAG = "flag"
    OTHER = "other"


class Field(NamedTuple):
    """A keyword of `Instance`.

    Attributes
    ----------
    default
        A job's value if the field is not given. None: there is no such time or label.
    blank, blank_floats
        What None means for one job, if it is allowed; and the floats that say the same.
    blank_as
        The float that shows a blank in the instance's array. None: the blank stands for a number,
        which is the machine's start for a moment and otherwise 0.
    is_end
        Whether a date with no time of day stands for the end of that day.
    is_rule
        Whether it belongs to a shop's `Rules`, which not every method honours.
    headers
        Other headers of its column, in lower case and without spaces. Its name is one too.
    written
        The header that it is written under, if that is not its name.
    """

    name: str
    kind: Kind
    default: int | None = None
    blank: str = ""
    blank_floats: tuple[float, ...] = ()
    blank_as: float | None = None
    is_end: bool = False
    is_rule: bool = False
    headers: str = ""
    written: str = ""

    @property
    def title(self) -> str:
        return self.name.replace("_", " ").capitalize()

    def scale(self, time_scale: int, weight_scale: int) -> int:
        """Return how many of an instance's integer units make one of the user's in this field."""
        if self.kind in (Kind.MOMENT, Kind.LENGTH, Kind.TAIL):
            return time_scale
        return weight_scale if self.kind is Kind.WEIGHT else 1


# fmt: off
JOB_FIELDS = (
    Field("processing", Kind.LENGTH,
          headers="p pt proc process duration dur length run runtime machining execution burst "
          "service"),
    Field("release", Kind.MOMENT, 0, "ready at the start",
          headers="r rd released ready arrival available availablefrom earliest earlieststart "
          "notbefore donotstartbefore startnoearlierthan head"),
    Field("due", Kind.MOMENT, 0, "never late", (inf,), inf, is_end=True,
          headers="d dd dueby dueat deadline"),
    Field("tail", Kind.TAIL, headers="q"),
    Field("weight", Kind.WEIGHT, 1,
          headers="w penalty penaltycost penaltyweight tardinesspenalty tardinessweight "
          "tardinesscost tardinessunitcost tardinessunittimecost latepenalty"),
    Field("earliness_weight", Kind.WEIGHT, 1, "free to be early", (nan,),
          headers="earlinesspenalty earlinesscost holdingcost lagerkosten verfrühungskosten "
          "coûtstockage pénalitéavance costealmacenamiento costoalmacenamiento "
          "penalizaciónadelanto 提前惩罚 提前权重 库存成本"),
    Field("deadline", Kind.MOMENT, None, "no deadline", (inf, nan), inf,
          is_end=True, is_rule=True, written="hard deadline",
          headers="harddeadline firmdeadline latestend latestfinish latestcompletion "
          "latestenddate latestfinishdate mustfinishby mustendby finishnolaterthan "
          "spätestesende spätesterendtermin hartefrist fixtermin finplustard datebutoir "
          "échéanceimpérative fechatope fechalímiteestricta finmástardío 最晚完成 最晚完成时间 "
          "最迟完成时间 最晚完工时间 硬性截止时间"),
    Field("fixed_start", Kind.MOMENT, None, "not fixed", (inf, nan), nan, is_rule=True,
          headers="fixedstartdate pinned pinnedstart lockedstart muststartat muststarton "
          "festerstart fixerstart festerbeginn fixstart débutfixe débutimposé iniciofijo "
          "iniciofijado 固定开始 固定开始时间 固定开工时间"),
    Field("family", Kind.LABEL, is_rule=True,
          headers="productfamily partfamily setupfamily setupgroup setupclass changeovergroup "
          "familie produktfamilie teilefamilie rüstfamilie rüstgruppe famille familleproduit "
          "familleproduits familia familiaproducto familiaproductos 产品族 产品系列 换型组 族"),
    Field("setup", Kind.LENGTH, 0, "no setup", (nan,), is_rule=True,
          headers="setupduration estset changeover changeoverduration rüstzeit rüsten rüstdauer "
          "umrüstzeit réglage tempsréglage tempschangement tempspréparation preparación "
          "tiempopreparación tiempocambio 换型时间 换模时间 准备时间 调机时间 段取時間"),
    Field("pausable", Kind.FLAG, True, is_rule=True,
          headers="canpause maypause splittable interruptible unterbrechbar pausierbar teilbar "
          "fractionnable interrumpible divisible 可暂停 可中断"),
    Field("rejection_cost", Kind.WEIGHT, None, "must run", (inf, nan), inf,
          headers="rejectionpenalty rejectcost outsourcingcost outsourcecost subcontractingcost "
          "subcontractcost ablehnungskosten fremdvergabekosten coûtrejet coûtsoustraitance "
          "costerechazo costorechazo costesubcontratación 拒单成本 外包成本"),
)
MACHINE_FIELDS = (
    Field("changeovers", Kind.LENGTH, is_rule=True),
    Field("forbidden", Kind.OTHER, is_rule=True),
    Field("loaded", Kind.LABEL, is_rule=True),
    Field("shifts", Kind.OTHER, is_rule=True),
    Field("breaks", Kind.MOMENT, is_rule=True),
    Field("changeover_costs", Kind.WEIGHT),
    Field("setup_after_release", Kind.FLAG, False, is_rule=True),
)
# fmt: on
FIELDS = {field.name: field for field in (*JOB_FIELDS, *MACHINE_FIELDS)}
# The fields of the classical problems. A column of any other is taken only if its cells fit.
CLASSICAL = ("release", "processing", "due", "weight", "tail")
PER_JOB = tuple(field.name for field in JOB_FIELDS)
OF_MACHINE = tuple(field.name for field in MACHINE_FIELDS)
RULES = tuple(name for name, field in FIELDS.items() if field.is_rule)


def of_kind(*kinds: Kind, among: tuple[Field, ...] = JOB_FIELDS) -> tuple[str, ...]:
    return tuple(field.name for field in among if field.kind in kinds)


MOMENTS, LENGTHS, WEIGHTS = map(of_kind, (Kind.MOMENT, Kind.LENGTH, Kind.WEIGHT))
# The moments that a job must meet, if it has them.
LIMITS = tuple(field for field in JOB_FIELDS if field.is_rule and field.kind is Kind.MOMENT)
TABLES = ("changeovers", "changeover_costs")
# In place of a scaled rejection cost.
MUST_RUN = -1
