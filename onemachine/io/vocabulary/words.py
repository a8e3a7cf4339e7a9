"""The words that tables use, in several languages. Case, accents and punctuation do not count."""

import re
import unicodedata
from typing import Any

from onemachine.problem.fields import CLASSICAL, FIELDS

LONGEST_HEADER = 200


def folded(text: str) -> str:
    """Return text in lower case and without accents, with a space where a capital began a word."""
    if not text.isascii():
        text = unicodedata.normalize("NFKD", text)
        text = "".join(c for c in text if not "\u0300" <= c <= "\u036f")
        text = unicodedata.normalize("NFC", text)
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", folded(text))


def plain(header: Any) -> str:
    """Return a header without case, accents, spacing or punctuation."""
    return "".join(words_of(str(header)[:LONGEST_HEADER]))


def each(text: str) -> tuple[str, ...]:
    return tuple(folded(text).split())


def index(spellings: dict[Any, str]) -> dict[str, Any]:
    return {word: key for key, text in spellings.items() for word in each(text)}


# Headers. Each also counts after "job", "task" or "order", and before "s", "j", "time" or "date".
HEADERS = index(
    {
        "name": "job jobcode jobid jobindex jobname jobno jobnr jobnumber task taskid taskname "
        "product jobs tasks products",
        **{name: f"{name} {FIELDS[name].headers}" for name in CLASSICAL},
        "predecessors": "predecessor pred after dependson dependency dependencies",
        "start": "machinestart machinefree",
    }
)
# These name the jobs where no header above does. The earlier wins.
OTHER_NAMES = each("name order orderid orderno ordernumber workorder item id j")
# These count only where no header above gives the field. Words such as "de" are left out.
FURTHER_HEADERS = index(
    {
        "name": "issuekey activityid activityname vorgangsname nomtâche nombretarea "
        "wo mo po ordernr batch lot auftrag aufträge auftragsnummer auftragsnr auftragnr "
        "fertigungsauftrag produktionsauftrag aufgabe vorgang bezeichnung artikel produkt "
        "tâche ordre commande nom produit travail of ordrefabrication tarea trabajo orden pedido "
        "nombre producto ordentrabajo ordenproducción ordenfabricación commessa ordine tarefa "
        "任务 任务名称 任务编号 任务号 工单 工单号 工单编号 订单 订单号 订单编号 作业 工件 名称 "
        "产品 产品名称 任務 工單 訂單 ジョブ 作業 作業名 品名",
        "release": "at readyat readyfrom availableat releaseat freigabe freigabedatum "
        "freigabetermin freigabezeit bereit bereitab bereitstellung verfügbar verfügbarab "
        "frühesterstart frühesterbeginn frühesterstarttermin ankunft ankunftszeit disponibilité "
        "disponible datedisponibilité arrivée datearrivée heurearrivée débutplustôt dateplustôt "
        "libération datelibération liberación fechaliberación llegada fechallegada horallegada "
        "tiempollegada disponibilidad fechadisponibilidad fechadisponible disponibledesde "
        "释放时间 释放日期 到达时间 到达日期 就绪时间 最早开始 最早开始时间 最早开工时间 到達時間",
        "processing": "bt jobtime tasktime originalduration expectedduration "
        "cycle cycletime unittime piecetime totaltime totalduration "
        "productiontime operationtime estimatedduration plannedduration machinetime dauer "
        "bearbeitungszeit bearbeitungsdauer bearbeitung laufzeit fertigungszeit produktionszeit "
        "prozesszeit maschinenzeit vorgabezeit gesamtzeit gesamtdauer stückzeit zykluszeit "
        "taktzeit durée duréetraitement duréeopératoire tempstraitement tempsopératoire "
        "tempsusinage tempsfabrication tempsexécution tempscycle tempsunitaire duréeunitaire "
        "duración tiempoproceso tiempoprocesamiento tiempoprocesado tiempoejecución "
        "tiempofabricación tiempoproducción tiempociclo tiempounitario durata duração duur "
        "加工时间 加工时长 处理时间 工时 时长 工期 持续时间 生产时间 单件工时 单件时间 节拍 "
        "加工時間 處理時間 工時 処理時間 所要時間 作業時間",
        "due": "datedeadline "
        "dueon termin liefertermin lieferdatum fällig fälligam fälligbis fälligkeit "
        "fälligkeitsdatum fälligkeitstermin endtermin solltermin frist fertigstellungstermin "
        "échéance dateéchéance heureéchéance datelimite heurelimite datedue datelivraison "
        "vencimiento fechavencimiento horavencimiento fechaentrega horaentrega fechalímite "
        "horalímite plazo plazoentrega scadenza prazo 交期 交货期 交货日期 交货时间 交付日期 "
        "截止日期 截止时间 到期日 到期时间 期限 交貨期 交貨日期 納期",
        "weight": "gewicht gewichtung strafe strafkosten verzugskosten poids pondération "
        "pénalité peso ponderación penalización penalidad 权重 惩罚 罚金 權重 重み",
        "predecessors": "predecessorid predecessorids vorgänger prédécesseur antécédent "
        "predecesor predecesores predecesora 前置任务 紧前任务 紧前工序 前置工序 先行作業",
    }
)
JOINING_WORDS = each("de d du del la le au a")
# A header that ends in one of these, as "Prod. Order", names the jobs if no other does.
NAME_ENDINGS = each("order job auftrag commande ordre orden pedido")
NOT_NAMES = each("sort run running sequence priority per to")
NUMBER_WORDS = each("id no nr num number nummer numéro n code pos 编号 序号")
NAME_WORDS = each("name nom nombre bezeichnung 名称")
# With a unit of time, as in "Machine hours", these are processing times.
WORK = each(
    "machine work labour labor standard std planned estimated est total production time zeit "
    "aufwand temps tiempo 时间 run prod estprod"
)
# Headers that can mean opposite things, and the fields that they could be.
PRIORITY = each("priority prio priorität priorité prioridad urgency dringlichkeit 优先级 優先度")
DOUBTFUL = {
    "priority": ("weight", "rank"),
    "deliverytime": ("due", "tail"),
    "delivery": ("due", "tail"),
    "deliverydate": ("due",),
}
RANKS = each("rank ranking rang rango 排名")
# Columns that are no field, but bear on how the fields are read.
BESIDE = index(
    {
        "quantity": "qty quantity qnty pcs pieces units count orderqty orderquantity lotsize "
        "batchsize batchqty menge anzahl stück stk stückzahl losgröße auftragsmenge sollmenge "
        "quantité qté "
        "pièces cantidad cant unidades piezas quantità quantidade 数量 件数 批量 订单数量 數量",
        "unit": "unit units uom timeunit unitoftime unitofmeasure einheit zeiteinheit me unité "
        "unitétemps unidad unidadtiempo 单位 时间单位 單位 単位",
        "time": "time timeofday uhrzeit zeit heure hora 时间 时刻 時刻",
        "machine": "machine resource workcenter workcentre workstation line productionline wc "
        "mach mc workctr prodline assignedmachine plannedmachine machinegroup resourcegroup "
        "wrkctr puestotrabajo "
        "arbeitspl arbpl asset cell workcell extruder lathe oven furnace printer filler mixer cnc "
        "equipment station press maschine maschinennummer arbeitsplatz anlage ressource linie "
        "poste postetravail postecharge ligne máquina recurso centrotrabajo línea macchina "
        "机器 设备 机台 工作中心 产线 機器 設備 機械",
        "status": "status state orderstatus jobstatus taskstatus progress zustand auftragsstatus "
        "sts statut état estado estatus situación stato 状态 订单状态 工单状态 狀態 状態",
    }
)
DATE_WORDS = each("date datum termin fecha échéance 日期 交期")

# Units. The first table is also the choice for --unit.
UNITS = index(
    {
        "seconds": "s sec secs second seconds",
        "minutes": "m min mins minute minutes",
        "hours": "h hr hrs hour hours",
        "days": "d day days",
    }
)
FURTHER_UNITS = index(
    {
        "milliseconds": "ms msec millisecond milliseconds",
        "seconds": "sek sekunde sekunden seconde secondes seg segundo segundos 秒",
        "minutes": "minuten mn minuto minutos 分 分钟 分鐘",
        "hours": "std stunde stunden heure heures hora horas 时 小时 小時 時間",
        "days": "tag tage tagen jour jours día días 天 日",
        "weeks": "wk wks week weeks woche wochen kw cw semaine semaines semana semanas 周 週",
    }
)
# Letters that are a unit only in a cell, as in "2w", or in a header of their own language.
UNIT_LETTERS = {"w": "weeks", "j": "days"}
FRENCH = each("durée temps délai échéance réglage décalage")
# Above due dates, these give a week of the year and not a number of weeks.
WEEK_NUMBERS = each("week wk w cw kw woche kalenderwoche semaine sem semana 周")
# Units that measure neither time nor cost.
MEASURES = each(
    "mm cm km metre metres meter meters mètres metros lfm ft feet foot inch inches yd yards m2 m3 "
    "sqm g kg kgs kilo kilos kilogram kilograms kilogramm kilogrammes kilogramos gram grams gramm "
    "t ton tons tonne tonnes tonnen toneladas lb lbs oz l litre litres liter liters ml "
    "米 毫米 厘米 千克 公斤 克 吨"
)
LENGTHS = each("length länge longueur longitud 长度")
PIECES = each(
    "unit units piece pieces pc pcs pce part parts item items ea each stück stk st teil einheit "
    "unité unidad pieza pza ud u 件 个 個"
)
PER = each("per pro je par por pour")
# A time for one of these is no time per piece.
WHOLES = each(
    "order job task batch lot run op operation setup changeover shift month year person operator "
    "worker man machine max auftrag los charge schicht ordre commande poste orden pedido lote turno"
)
# Words of a price or a penalty, which may be for each hour and is still no rate of work.
MONEY = (
    "[$€£¥]|cost|kosten|cout|price|preis|wage|penal|straf|value|profit|margin|revenue|umsatz|"
    "contribution|discount|rabatt|prepaid|\\b(eur|euros?|usd|gbp|chf|fee)\\b"
)
# What a quantity may count, other than pieces and kilograms.
COUNTED_IN = index(
    {
        "cases": "case cases cs cse caisse caisses caja cajas kiste kisten 箱",
        "cartons": "carton cartons ctn ctns karton kartons kar",
        "boxes": "box boxes bx",
        "pallets": "pallet pallets pal plt palette paletten palettes palet palets skid skids",
        "packs": "pack packs pk pkg packages packung packungen",
        "dozens": "dozen dozens dz doz",
        **{f"{x}s": f"{x} {x}s" for x in each("roll reel bag crate tray drum bundle ream pair")},
        "batches": "batches",
        "metres": "metre metres meter meters mètres metros lfm",
        "litres": "l litre litres liter liters",
        "feet": "ft feet foot",
    }
)
# These are units only where they stand alone, as in a column of units.
UNIT_CODES = {"to": "t", "mt": "t", "tne": "t", "kgm": "kg", "m": "metres"}
# The header of a quantity's column of units. "Weight unit" is another column's.
QUANTITY_UNIT = (
    "(base|basis|order|auftrags|stock|sales|prod|production|qty|quantity)*"
    "(units?(ofmeas(ure|urement)?)?|uo?m|(mengen)?einheit|b?me|unite(demesure)?|unidad(demedida)?|"
    "单位)(code)?"
)
STROKES = each("shot shots cycle cycles stroke strokes schuss hub takte zyklen")
PER_PIECE = each(
    "unittime piecetime stückzeit tempsunitaire duréeunitaire tiempounitario 单件工时 单件时间"
)
RATES = each(
    "rate runrate productionrate speed linespeed throughput output leistung ausbringung "
    "geschwindigkeit cadence débit velocidad rendimiento 速度 产能"
)
CYCLES = each("cycle cycletime zykluszeit taktzeit tempscycle tiempociclo 节拍")
# Remarks in a header's brackets that are no unit.
REMARKS = each(
    "in en planned plan est estimated approx ca optional required total net decimal dezimal "
    "calendar from now since start no number iso actual date time local "
    "geplant soll prévue estimée estimada j i"
)

# Rows that are no jobs. The first two are also names of things.
TOTALS = each(
    "total sum totals grandtotal subtotal subtotals overall summe gesamt gesamtsumme insgesamt "
    "zwischensumme teilsumme ergebnis gesamtergebnis teilergebnis somme totaux soustotal "
    "totalgénéral suma totales totalgeneral sumatotal totale subtotale totalecomplessivo somma "
    "soma totalgeral totaal subtotaal eindtotaal summa totalt ialt yhteensä razem ogółem celkem "
    "součet spolu összesen toplam geneltoplam итого итог всего сумма разом σύνολο σ "
    "合计 总计 小计 共计 总和 汇总 合計 總計 小計 総計 합계 총계 소계 المجموع"
)
STATISTICS = index(
    {
        "mean": "average avg mean durchschnitt mittelwert schnitt ø moyenne promedio media "
        "gemiddelde średnia среднее 平均 平均值 평균",
        "median": "median médiane mediana",
        "max": "max maximum máximo 最大 最大值",
        "min": "min minimum mínimo 最小 最小值",
        "count": "count anzahl 计数",
    }
)

# Cells.
NOTHING = ("", "-", "--", "–", "—", "−", "none", "n/a", "null", "keine", "kein", "aucune", "无")
NO_DATE = (
    "na",
    "n.a.",
    "nat",
    "nv",
    "n.v.",
    "0000-00-00",
    "0000-00-00 00:00:00",
    "00.00.0000",
    "00000000",
)
NEVER = ("never", "inf", "infinity", "∞")
# The states of orders that are not to be planned.
CLOSED = index(
    {
        "finished": "done finished complete completed comp compl cmpl closed clsd "
        "shipped delivered resolved "
        "dlv invoiced fulfilled ended teco tabg erl erledigt fertig fertiggemeldet abgeschlossen "
        "beendet "
        "geliefert ausgeliefert geschlossen terminé terminée fini finie fait achevé clos clôturé "
        "soldé livré livrée terminado terminada finalizado finalizada completado completada hecho "
        "cerrado cerrada entregado completato chiuso evaso concluído gereed "
        "完成 已完成 完工 已完工 已关闭 已结案 完了",
        "cancelled": "cancel cancelled canceled cncl canc void voided deleted dlfl "
        "cancellation cxl cxld deletion löschvormerkung löschkennzeichen scrapped aborted "
        "wontdo wontfix "
        "withdrawn obsolete storniert storno abgebrochen gelöscht annulé annulée cancelado "
        "cancelada anulado anulada annullato geannuleerd 取消 已取消 中止",
        "held": "hold onhold held hld blocked suspended stopped lkd gesperrt angehalten "
        "sperre zurückgestellt "
        "bloqué bloquée suspendu bloqueado bloqueada suspendido retenido sospeso 暂停 冻结 保留",
    }
)
# Words of a header that say how far an order has come.
PROGRESS = index(
    {
        "open": "open remaining remain rem outstanding backlog balance rest left pending "
        "unfinished bal remainder todo offen verbleibend verbleibende reliquat "
        "offene restmenge reste restant restante pendiente 剩余数量 未完成数量",
        "done": "done complete completed produced finished made good gefertigt gefertigte fertig "
        "built cmpl rückgemeldet rückgemeldete réalisé fabriqué fabricado producido "
        "gutmenge istmenge fertigmenge rückmeldemenge produite réalisée faite fabriquée producida "
        "fabricada 完成数量 已完成数量 完工数量 已生产数量",
    }
)
BESIDE_PROGRESS = each("order total task already so far still yet reported as")
# Beside a percent sign, these say how much is done.
COMPLETE = each(
    "comp compl completion abgeschlossen erledigt fertigstellung achevé achevée terminé completado "
    "terminado completato concluído gereed 完成 完成率"
)
# Beside one of those, these leave it the share of the work.
OF_WORK = each(
    "work activity physical duration units overall job op operation arbeit travail trabajo"
)
# A time that is for one piece beside this quantity, as in Business Central.
PER_PIECE_BESIDE = {"runtime": "inputquantity"}
STILL_TO = each("make go produce do run build produire faire")
PERCENT = each(
    "percent pct percentage prozent progress fortschritt avancement avance 进度 fertigstellungsgrad"
)
COUNTED = each("qty quantity pcs pieces parts units kg lb menge stück quantité qté cantidad cant")
FIXED_TIMES = each(
    "fixed fixedtime fixedduration fixedruntime basetime baseduration timeperorder timeperbatch "
    "timeperlot constanttime fixzeit grundzeit tempsfixe tiempofijo"
)
KILOGRAMS = index(
    {
        "0.001": "g gram grams gramm",
        "0.45359237": "lb lbs",
        "1": "kg kgs kilo kilos kilogram kilograms kilogramm",
        "1000": "t tonne tonnes tonnen tph",
    }
)
# Priorities from the least urgent, with the weights that they get.
LEVELS = index(
    {
        1: "low l minor niedrig gering basse bas faible baja bajo 低",
        2: "medium med m normal standard mittel moyenne moyen normale media medio 中 普通",
        3: "high h major hoch haute haut élevée élevé alta alto 高",
        4: "urgent rush veryhigh highest dringend eilig sehrhoch urgente trèshaute muyalta 紧急",
        5: "critical kritisch critique crítica crítico",
    }
)
# Words in a date that say nothing, as in "1 de marzo de 2027 a las 9:00".
DATE_FILLERS = each("de del of the a las at um den le uhr г года r")
# Abbreviations that people write all year, and a zone that shows when each really holds.
SEASONAL = index(
    {
        "Europe/London": "bst wet west",
        "Europe/Berlin": "cet cest mez mesz",
        "Europe/Athens": "eet eest",
        "Australia/Sydney": "aest aedt",
        "Pacific/Auckland": "nzst nzdt",
        "America/New_York": "est edt",
        "America/Chicago": "cdt",
        "America/Denver": "mst mdt",
        "America/Los_Angeles": "pst pdt",
    }
)
# Hours east of Greenwich. CST and IST each name several zones, and are left out.
ZONES = index(
    {
        0: "z utc gmt wet",
        1: "cet mez west bst",
        2: "cest mesz eet sast",
        3: "eest msk",
        8: "hkt sgt awst",
        9: "jst kst",
        10: "aest",
        11: "aedt",
        12: "nzst",
        13: "nzdt",
        -3: "brt",
        -4: "edt",
        -5: "est cdt",
        -6: "mdt",
        -7: "mst pdt",
        -8: "pst",
    }
)


def unit_of(word: str) -> str | None:
    return UNITS.get(word) or FURTHER_UNITS.get(word)


def is_total(label: str) -> bool:
    return plain(label) in TOTALS or plain(label) in STATISTICS
