"""What a status says of an order, and which headers stand over the times when it got there."""

import re
from functools import lru_cache
from typing import NamedTuple

from onemachine.io.vocabulary.words import (
    CLOSED,
    LONGEST_HEADER,
    NO_DATE,
    NOTHING,
    each,
    index,
    plain,
    words_of,
)

RUNNING, DOUBTFUL, UNKNOWN = "running", "doubtful", "unknown"
# Up to three words count as one. "Confirmed" is missing, since in SAP it means finished.
STATES = CLOSED | index(
    {
        RUNNING: "running inprogress inprocess inproduction inwork wip started begun working "
        "ongoing underway processing onmachine inprog inprg inproc läuft laufend inarbeit "
        "inbearbeitung infertigung inproduktion begonnen gestartet angefangen encours démarré "
        "commencé enproduction enproceso encurso enprogreso enproducción enejecución iniciado "
        "iniciada incorso inlavorazione emandamento 进行中 生产中 加工中 执行中 已开工 作業中",
        "finished": "endrückgemeldet finalconfirmation finallyconfirmed",
        "open": "open opened new created entered planned unplanned scheduled unscheduled released "
        "unreleased firm firmed ready queued queue inqueue waiting pending todo backlog active "
        "approved accepted booked ordered issued assigned printed estimated unstarted unfinished "
        "unresolved "
        "incomplete outstanding next ok late overdue delayed behind ontime ontrack onschedule "
        "atrisk rush urgent hot normal partial partially torun tostart notstarted notyetstarted "
        "notscheduled notplanned notreleased futuretask crtd rel offen neu angelegt eröffnet "
        "geplant eingeplant freigegeben frei bereit wartend aktiv nichtbegonnen teilfertig ouvert "
        "ouverte nouveau créé planifié planifiée prévu lancé libéré ferme prêt enattente àfaire "
        "àlancer abierto abierta nuevo nueva creado creada planificado planificada programado "
        "programada liberado liberada lanzado lanzada pendiente enespera encola aperto pianificato "
        "planifier backorder awaitingproduction "
        "rilasciato aberto 未开始 待生产 待加工 待排产 已排产 已下达 已计划 计划 新建 "
        "未完成 未着手",
        # These may close an order, or may not.
        DOUBTFUL: "paused inactive rejected postponed deferred parked archived produced dispatched "
        "despatched cnf mspt quarantine quarantined donotrun donotstart "
        "waitingformaterial awaitingmaterial",
    }
)
# These may stand beside a state; the last are SAP's for printing, costing and material.
BESIDE = each(
    "reason grund motif code is in on by for order job task work fully technically technisch "
    "customer credit quality qa qc material engineering production and reported as flag ist "
    "auftrag prt prc pcnf pdlv setc macm manc nmat ntup gmps"
)
NEGATIONS = each("not yet to be no off partial partly partially nicht teilweise non pas sin")
# A status with one of these is not that of the order's work.
OF_OTHERS = each(
    "material materials payment invoice billing credit tool tooling drawing design approval "
    "purchase kit stock machine quality inspection setup"
)
STAGES = each("stage phase bucket")
BARS = each("donotrun donotstart donotproduce")
# Around a state, these head who closed an order, or why.
WHO_OR_WHY = each("by von durch par por reason for grund motif motivo delivery")
OUTCOMES = index({"finished": "resolution", "cancelled": "rejection rejected absage"})
# What a status of the material says when it is not there.
LACKING = "missing|short|not ?(avail|in stock|ready|recei)|await|waiting|order|fehl|manqu|falta"
HEADER = "(status|^stat|sts|statut|状态|狀態)(code|text|description|name|id)?$"
# Over times, these nouns may as well head a plan as a record.
NOUNS = index(
    {
        "finished": "end finish complete completion comp compl close closing closure ende "
        "abschluss fertigstellung fertigstellungs fertigmeldung fertigmelde rückmeldung rückmelde "
        "fin clôture achèvement cierre finalización terminación término 结束 完成 完工",
        "cancelled": "cancel cancellation deletion storno stornierung stornierungs annulation "
        "cancelación anulación 取消",
    }
)
# These head a record only after "actual".
PLANNED = index(
    {
        "finished": "ship delivery",
        RUNNING: "start begin beginn anfang début inicio comienzo 开始 开工",
    }
)
_ACTUAL = "actual|act|real|reel|reelle|effective?|ist|tatsachliche[rs]?|aktuelle[rs]|实际"
_WHEN = "date|time|stamp|ts|dt|on|at|am|le|el|datum|termin|zeit|fecha|hora|heure|utc|日期|时间|日"
_ONGOING = "since|seit|depuis|desde|currently|now"
_WHAT = "order|job|head|wo|op|oper|operation|prod|production|execution"
_AROUND = f"((?:{_ACTUAL}|{_WHEN}|{_ONGOING}|{_WHAT}|de|d|of){{0,4}})"


class Event(NamedTuple):
    """`is_time` says whether any number under the header is a time, and no count."""

    state: str
    is_sure: bool
    is_time: bool


@lru_cache(4096)
def event_of(header: str) -> Event | None:
    """Read a header such as "Actual finish", "Cancelled on" or "Completion date"."""
    known = STATES | PLANNED | NOUNS
    text = plain(header)
    found = (x for x in known if x in text and known[x] not in ("open", DOUBTFUL))
    names = "|".join(sorted(found, key=len, reverse=True))
    if not names or not (match := re.fullmatch(f"{_AROUND}({names}){_AROUND}", text)):
        return None
    word, around = match[2], f"{match[1]} {match[3]}"
    is_actual = bool(re.search(_ACTUAL, around))
    is_activity = known[word] == RUNNING and word[-3:] == "ing" and not re.search(_ONGOING, around)
    if not is_actual and (word in PLANNED or is_activity):  # As in "Running time".
        return None
    is_time = is_actual or bool(re.search("date|datum|fecha|日期|at$", around))
    return Event(known[word], is_actual or word not in NOUNS, is_time)


def signed_state(header: str) -> str | None:
    """Return what a filled cell may show under "Completed by" or "Reason for rejection"."""
    parts = words_of(header)
    rest = "".join(word for word in parts if word not in WHO_OR_WHY)
    if rest != "resolution" and rest == "".join(parts):
        return None
    state = (CLOSED | OUTCOMES).get(rest)
    return "cancelled" if state == "held" else state


def is_time(text: str) -> bool:
    """Systems that insist on a date write one from certain years for none."""
    return bool(re.search("[1-9]", text)) and not re.search("9999|1899|1900|1753|0001|1970", text)


def state_in(text: str) -> str | None:
    """Return "finished", "cancelled", "held", RUNNING, DOUBTFUL or UNKNOWN; None if it is open."""
    if text.lower() in (*NOTHING, *NO_DATE):
        return None
    rest = [word for word in words_of(text[:LONGEST_HEADER]) if not word.isdecimal()]
    parts = []
    while rest:
        size = next((n for n in (3, 2) if "".join(rest[:n]) in STATES), 1)
        parts.append("".join(rest[:size]))
        del rest[:size]
    states = [STATES[word] for word in parts if word in STATES]
    others = {word for word in parts if word not in STATES}
    if not (marked := [word for word in parts if STATES.get(word, "open") != "open"]):
        return None if states and others <= {*BESIDE, *each("to be shop floor à")} else UNKNOWN
    state, before = STATES[marked[0]], parts[: parts.index(marked[0])]
    if before and {*before} <= {*NEGATIONS, "fully"} and before != ["fully"]:
        return DOUBTFUL if "be" in before and state != "finished" else None
    # "Material hold" is a hold, but "Material delivered" is no finished order.
    is_clear = others <= {*BESIDE} and not (
        state == "finished" and others & {*OF_OTHERS, "engineering", "qa", "qc", "for"}
    )
    is_mixed = DOUBTFUL in states or (state != RUNNING and {"open", RUNNING} & {*states})
    is_mixed = is_mixed or (state == RUNNING and {*states} - {RUNNING, "open"})
    return str(state) if is_clear and not is_mixed else DOUBTFUL
