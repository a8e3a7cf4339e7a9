"""The words of a shop's columns and tables, in the manner of `words`."""

from onemachine.io.vocabulary.words import each, index
from onemachine.problem.fields import CLASSICAL, JOB_FIELDS

# Headers of the jobs' columns. Each also counts after "job", "task" or "order", and before "time".
HEADERS = index(
    {"lag": "lag timelag minlag minimumlag mindestabstand décalage desfase 时滞"}
    | {
        x.name: f"{x.name.replace('_', '')} {x.headers}"
        for x in JOB_FIELDS
        if x.name not in CLASSICAL
    }
)
del HEADERS["deadline"]  # Alone, it is the due date.
# Under these, 1 and 0 say whether and not when.
TICKED = each("pinned")
ANSWERS = index(
    {
        True: "yes y x true 1 ja j wahr oui vrai sí verdadero 是 可 可以 ✓ ✔ ☑ ☒ ✅",
        False: "no n false 0 nein falsch non faux falso 否 不 不可 ☐",
    }
)

# The titles of sheets, and of the parts of a text file.
TITLES = index(
    {
        "changeovers": "changeovers changeover changeovertimes changeovermatrix setupmatrix "
        "rüstzeiten rüstmatrix changements changementssérie cambios tiemposcambio 换型 换型时间",
        "changeover_costs": "changeovercosts changeovercost setupcosts rüstkosten umrüstkosten "
        "coûtschangement costescambio costoscambio 换型成本",
        "forbidden": "forbidden forbiddensuccessions forbiddenpairs forbiddensequences "
        "forbiddenchangeovers verboten interdit prohibido 禁止",
        "shifts": "shifts schichten schichtplan équipes horaires turnos 班次",
        "breaks": "breaks pausen stillstände pauses arrêts pausas paradas 休息 停机",
        "products": "products produkte artikelstamm produits productos 产品",
        "machine": "machine maschine máquina 机器 设备",
    }
)
SETTINGS = index(
    {
        "start": "start machinestart freefrom beginn début inicio 开始",
        "loaded": "loaded setfor gerüstet gerüstetfür réglépour preparadapara 当前产品族",
        "setup_after_release": "setupafterrelease setupsafterrelease setupwaitsforrelease",
        "origin": "timezero",
        "unit": "timeunit",
        "zone": "timezone",
        "dated": "dated",
    }
)

# The first or last word of a header in a table of changeovers.
SIDES = index(
    {
        "from": "from prev previous preceding predecessor before source origin current old von "
        "vorher vorgänger de depuis précédent desde origen anterior 从 前 前产品 原产品",
        "to": "to next following succeeding successor after target destination new nach zu auf "
        "nachher nachfolger vers à suivant hacia hasta destino siguiente 到 至 后 后产品 新产品",
    }
)
TIME_WORDS = each("time duration zeit dauer temps durée tiempo duración 时间 时长")
MONEY_WORDS = each("cost costs price kosten rüstkosten coût coste costo eur usd 成本")
COST_WORDS = (*MONEY_WORDS, *each("scrap waste"))
# A header of costs that are a rate, and no total.
RATE = r"(?i)(?:/|\b(?:per|pro|je|par|por)\b)(?! *(?:order|job|changeover|setup|lot|batch))|hourly"
# Labels that stand for every other family, and for the machine before its first job.
WILDCARDS = each(
    "* any all default other others else alle sonstige standard tous autres todos otros 其他"
)
IDLE = each("idle start initial empty none 0 leer vide inicial 初始")
# The column of a replan that says when a lag from a finished job runs out.
WAITS = "lag runs out"
# The column of a replan that says what the machine was set for when it began.
SET_FOR = "machine set for"
# The corner of a matrix whose rows and columns are the jobs, whatever their labels.
IN_JOB_ORDER = "in job order"

# The first or last word of a header in a table of shifts or breaks.
EDGES = index(
    {
        "from": "from start starts begin begins open opens von ab beginn anfang schichtbeginn "
        "startzeit de début desde inicio 开始 开始时间 开始日期 从",
        "to": "to end ends until till finish stop close closes bis ende schichtende endzeit à fin "
        "hasta 结束 结束时间 结束日期 到 至",
    }
)
DAY_HEADERS = each(
    "dow day days weekday weekdays dayofweek date tag tage wochentag wochentage datum "
    "jour jours día "
    "días fecha 星期 日期"
)
CLOSED = each("closed off frei geschlossen fermé repos cerrado libre 休息")
ZONE_HEADERS = each("timezone tz zeitzone fuseauhoraire zonahoraria 时区")
LENGTH_WORDS = each("duration length dauer durée duración 时长")
# The words of a calendar's column of capacity, and those that say nothing there.
CAPACITY = each(
    "capacity available avail availability net working work planned scheduled productive operating "
    "efficiency oee utilization utilisation kapazität verfügbar nutzungsgrad capacité "
    "capacidad 产能 einsatzzeit arbeitszeit betriebszeit nettozeit"
)
FILLERS = each("shift total of in per day daily time machine line pct percent factor")
# Headers of a calendar's words, and what those say of a row's time.
STATUS = each("status state zustand statut état estado 状态")
KINDS = each("type kind category class typ art tipo 类型")
# Common headers that name no weekday in any language, which is slow to look up.
NO_DAYS = (*DAY_HEADERS, *STATUS, *KINDS, *each("shift name"))
STATES = index(
    {
        "works": "open working work workday workingday available production active running up "
        "overtime regular normal offen geöffnet arbeitstag verfügbar ouvert ouvré abierto "
        "laborable 工作",
        "stands": "closed off dayoff down downtime unavailable notavailable nonworking notworking "
        "rest cleaning "
        "nonworkingday blocked break lunch meal mittagspause holiday bankholiday publicholiday "
        "maintenance shutdown frei geschlossen "
        "gesperrt feiertag pause wartung fermé férié repos cerrado festivo libre 休息 停机",
        "void": "cancelled canceled inactive deleted void storniert annulé cancelado 取消",
    }
)
# In a list of repairs, these may speak of the repair.
TICKETS = each("open active running offen ouvert abierto")
# Patterns, for headers without spaces. A header of yes and no must match one of the first as a
# whole, but for FLAG_FILLERS and a negation: "night work" does not say whether the machine works.
FLAGS = {
    "stands": "closed|(shut)?down(time)?|blocked|break|maint(enance)?|off|frei|geschlossen|"
    "gesperrt|ferme|cerrado",
    "day off": "(public|bank|national)?holiday|weekend|feiertag|ferie|festivo|节假日",
    "works": "avail(able|ability)?|open|work(ing|s|day|ingday)?|operat(ing|ion|ional)|capacity|"
    "business|production|verfugbar|offen|arbeits?(tag)?|ouv(ert|re|rable)|abierto|labora(ble|l)|"
    "工作日?",
    "counts": "active|enabled|valid|aktiv|actif|activo",
}
FLAG_FILLERS = each(
    "is in day flag ind indicator y n yn machine line plant shift time jour día ist"
)
NEGATION = "^(?:no[nt]?|kein|nicht|outof|un)(.+)|(.+)(?:free|frei)$"
# Of a column that a calendar has no use for, though it bears on the hours; and of its cells.
CALENDAR_SUSPECTS = (
    "repeat|recur|frequen|rotation|headcount|crew|staff|holiday|^days$|^tage$|factor|grad$|uptime|"
    "^machines$"
)
CALENDAR_CELLS = "holiday|closed|shutdown|lunch|^break|^(odd|even|(un)?gerade)"
BOOKKEEPING = "modif|creat|updat|chang|enter|expir|erstellt|geandert"
# The titles of sheets that may hold shifts or breaks.
SHEET_SUSPECTS = {
    "shifts": "calend|kalender|shift|schicht|hours|roster|rota",
    "breaks": "holiday|downtime|maint|closure|shutdown|exception|feiertag|urlaub|ferien|wartung",
}
# Of a column that says in which weeks a row's days count.
WEEKS = (
    "^(calendar|kalender|iso)?(week(?!day|end)|woche(?!ntag|nende))|^[kc]w|^wk|semaine$|semana$|"
    "season|saison|month|monat|rota|cycle|zyklus"
)
# Of a column of the changeovers that would change what a row means.
ROW_SUSPECTS = "active|symmetr|both|revers|bidirect|beide"
PRODUCT = "product|item|article|artikel|sku|part|material|produkt|produit|产品|物料"
PAUSE = "break|paus|lunch|meal|mittag|descanso|休息"
DOWNTIME = (
    f"{PAUSE}|down|maint|clean|outage|stoppage|repair|servic|meeting|coffee|halt|idle|unavail|"
    "wartung|reinigung|stillstand|arret|parada|^(stop|rest|tea)(from|to|start|end)"
)
LOST_TIME = f"{DOWNTIME}|overtime|loss"
# Beside a word for a break, these make it the name of a shift, as "After lunch".
AROUND = each("after before pre post with without no incl including until vor nach mit ohne")
ORDER = "order|auftrag|ordre|commande|orden|pedido|commessa|batch|^(wo|mo|po|so|of|lot)|工单|订单"
# Headers of the columns that make an export repeat an order, and of those that make it a new job.
COMPONENT = "component|ingredient|bom|komponente|bauteil|composant|rawmaterial|^material"
OPERATION = "operation|^op(no|nr|seq)?$|^step|vorgang|arbeitsgang"
OUTLINE = {
    "level": "outlinelevel|gliederungsebene|niveauhierarchique|niveldeesquema|indentlevel|wbslevel",
    "number": "wbs(code|no|number)?|outlinenumber|gliederungsnummer|psp(code)?|edt|wbselement",
    "flag": "(is)?summary(task)?|sammelvorgang|recapitulati(f|ve)|resumen",
    "type": "(activity|task|row|line|item|vorgangs)?(type?|art|tipo|kind)",
}
# Under a "type", these are summary rows.
SUMMARIES = each(
    "summary summarytask wbssummary sammelvorgang récapitulative récapitulatif resumen"
)
# These may head the levels of an outline, or any others.
LEVEL = "(task|activity|hierarchy)?(level|lvl|ebene|stufe|niveau|nivel|depth|indent)"
PARENT = "parent(task|issue|job|order)?(id|key|no|name)?|subtaskof|epiclink"
DUE = "due|ship|need|promis|requir|request|target|wunsch|liefer"
WEEKDAY = "(dayofweek|weekday|dow|wochentag)(no|nr|id|number)?"
PROJECT = "taskmode|vorgangsmodus|resourcenames|outlinelevel|activityid|vorgangsname"
MATERIAL = (
    "(raw)?(materials?|mat|matl|components?|kit|matiere|rohstoff|物料)(expected)?"
    "(avail|ready|arriv|eta|date|due|deliver|recei|in$|verfug|bereit|termin|eingang|dispon|到)|"
    "(parts?|stock|supply|teile?)(avail|ready|arriv|eta|verfug)|wareneingang|"
    "(date|fecha|eta)(de|of)?(material|matiere)"
)
MATERIAL_STATUS = "(raw)?(materials?|matl?|components?|kit)(stat(us|e)|availability|verfugbarkeit)"
CAVITIES = (
    "^cavs?$|cavit|cavid|kavit|nest(s|er)|fach(zahl|ig)|empreinte|impressions|穴|腔|"
    "(per|pro|par|por|parts|pcs|pieces)(cycle|shot|stroke|schuss|hub|ciclo)|^(no|number)?ups?$"
)
# Of a second column of quantities: those that may show progress, and those that do not.
COUNTS = (
    "qty|quantit|menge|^qte|^cant(idad|$)|.yield|数量|"
    "^(printed|packed|output|moulded|molded|machined|saldo)$"
)
OTHER_COUNTS = (
    "scrap|reject|defect|ausschuss|rebut|stock|hand|avail|min|max|per|box|pallet|carton|pack(?!ed)|"
    "batch|lot|size|component|material|alloc|reserv|ord|origin|total|sample|sales|sold|forecast"
)
# Of a column of times, and of those that are no part of the machine's work.
TIMES = "(time|zeit|dauer)$|^(temps|tiempo)"
OTHER_TIMES = (
    "lead|slack|float|^late|tard|earl|start|begin|^end|finish|complet|flow|due|left|total|gesamt|"
    "transi|transport|travel|ship|deliver|liefer|queue|wait|idle|paus|^age|labou?r|^man(?!ual)|operator|"
    "person|qty|quantit|stock|baseline|varian|buffer|durchlauf|cycle|takt|creat|updat|order|^time$|"
    "speed|response|life|^(up|over|on)time|^move|quot|budget"
)
# Of a column that tells several calendars apart.
CALENDARS = "(work|shift|schicht)?(calend(ar|rier|ario)|kalender|pattern|modell?)(id|name|code|no)?"
# Of a column that names machines, unless the second says that it is about them.
MACHINES = (
    "machine(?!d)|^masch|maquina|(?<!human)res?source|^resgroup|workcent|arbeitspl|机台|设备|"
    "(pack|fill|assembl|bottl|extru|paint|coat).*line"
)
# Of a column of places, of which one machine can stand in only one.
PLACES = (
    "(prod(uction)?|mfg)?(plant|site|factory|werks?|usine|planta|dept|department|abteilung|工厂|车间)"
    "(id|no|nr|code|name)?"
)
ABOUT_MACHINES = (
    "time|zeit|hour|rate|cost|speed|stat|setup|start|free|for$|load|count|type|note|"
    "operator|program"
)
# Of a column of dates that say when something that the job needs is there.
SUPPLIES = (
    "materi|matiere|料|suppl|vendor|lieferant|^po(deliv|eta|due)|casting|forging|blank|paper|stock|steel|"
    "^parts|compon|resin|fabric(?!a)|tool|mou?ld|artwork|proof|ready|composant|dispon|verfug|"
    "(expect|plan|schedul|confirm).*recei|not.*before|nichtvor|pasavant"
)
ALLOWED = {
    True: "allow|permit|possible|feasible|erlaubt|zulassig|autoris",
    False: "forbid|prohib|verbot|interdit|blocked",
}
BARRING = "forbid|never|impossible|not(allow|permit|possible)|prohib|verbot|interdit|nichterlaubt"
BARRED = each("no nein")
# These forbid a pair beyond doubt: as its cell, or as the header of a column of yes and no.
FORBIDDING_SIGNS = each("x × ✗ ✘ inf infinity ∞")
FORBIDDING_WORDS = each(
    "forbidden prohibited never impossible disallowed notallowed notpermitted notpossible "
    "verboten nichterlaubt interdit interdite prohibido prohibida 禁止"
)
ALLOWING_WORDS = each("allowed permitted possible feasible erlaubt zulässig autorisé permitido")
PAIR_FILLERS = each("is y n yes no pair changeover sequence succession transition")
VALIDITY = "valid|effective|gultig|vigen"
# Columns of the jobs that no field takes, though they look as if they change the problem.
SUSPECTS = {
    "release": "(material|part|component|stock|supply|kit|teil|matiere|^rm|^raw|resin|steel|fabric|"
    "paper|ingredient).*(avail|ready|arriv|eta|date|deliver|recei|verfug|bereit|dispon)|"
    "wareneingang|goodsreceipt|arrival(date)?$|not?earlier|startafter|(hold|held|blocked|wait)until|"
    "^(eta$|earliest|release|ready|notbefore)",
    "fixed_start": "(actual|real|^ist)(start|beginn)|start(ed|actual)|begonnen|debutreel|"
    "inicioreal",
    "family": "mou?ld|tool|^die(id|no|code)?$|fixture|jig|colou?r|werkzeug|farbe|moule|outil|molde|"
    "模具|recipe|rezept|recette|receta|resin|allergen|^(plate|form|alloy|grade|substrate|werkstoff)$|"
    "^material(no|nr|nummer|number|code|id|type|grade)?$",
    "setup": "^(co|su|cip|prep|preparation)time|setupfix|fixedsetup|clean|wash|"
    "teardown|reinigung|nettoyage|limpieza",
    "longest wait": "(max|longest|hochst|limit).*(wait|lag|delay|gap|hold|queue|warte|"
    "liege|attente)|"
    "(wait|lag|hold|queue|delai|espera|time).*(max|limit)|(shelf|pot)life|within|haltbar|最长",
    "lag": "drying|drytime|cooling|cur(e|ing)|wait|trocken|trockn|abkuhl|wartezeit|sechage|secado",
    "fixed_time": "handling|loading|warmup|startup|overhead|per(batch|order|lot|job)|nebenzeit|"
    "(batch|lot)time|makeready",
    "weight": "penalt|penalit|strafe",
    "shifts": "capacit|kapazit|efficiency|oee$|utili[sz]ation",
    "where": "open|active|enabled|hold|blocked|include|released|ready|avail|gesperrt|freigegeben|"
    "frozen|shortage|fehlteil",
    "progress": "remaining|restzeit|base(qty|quantity)|^per$|basismenge|"
    "(qty|quantity)(confirmed|delivered|shipped|received|reported|compl?$|due$)|balancedue|"
    "(confirmed|delivered|shipped|actual|received|reported)(qty|quantity)|^yield(qty)?$|"
    "(produced|made|built|completed)todate|^(hours|hrs|minutes|time|work|duration)(left|togo)",
    "spent": "^(hours|hrs|minutes|time|work|duration)(done|worked|spent|complete|booked)|"
    "^(act|actual|real|worked|booked)(prod|run|machine)?(hours|hrs|minutes|work|duration|time)|"
    "^ist(stunden|zeit|dauer)|^(duree|duracion|temps|tiempo)re[ea]l",
    "constraint": "constraintdate|einschrankungstermin",
    "successors": "successor|nachfolger",
    "zone": "^(timezone|tz|zeitzone)$",
}
# What a question says that such a column may give.
SUSPECT_MEANINGS = {
    "release": "when a job can start",
    "fixed_start": "which jobs have begun",
    "family": "which jobs need no setup between them",
    "setup": "time between jobs",
    "lag": "how long a job waits after its predecessors",
    "fixed_time": "a time that each job takes besides",
    "weight": "what a delay costs",
}
# For these there is no field.
SUSPECT_REMEDIES = {
    "progress": "give the time or the quantity that each job still takes, with "
    "--column processing=, done= or open=",
    "share": "give the share that is done with --column progress={header}",
    "spent": "take the time worked off each job's own, and remove the column",
    "constraint": 'give --column release={header} if each is a "Start No Earlier Than"; or else '
    'move each date to a column "release", "hard deadline" or "fixed start"',
    "successors": 'list each job\'s predecessors, under "after"',
    "zone": "write each zone after its date",
}
# With yes and no, these may say which jobs to plan.
PICKING_SUSPECTS = {"where", "fixed_start"}
# Of those under which a yes speaks against a job.
AGAINST = "hold|blocked|gesperrt|shortage|fehlteil|inactive|unavail|unreleased|^not"
# What stands between and beside the names of days, and its English.
DAY_LINKS = index(
    {
        "-": "bis à au a al hasta through thru",
        ",": "und et y",
        "": "uhr von de du",
        "daily": "täglich quotidien diario 每天",
    }
)
