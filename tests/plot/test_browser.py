"""The page in Chromium. Each test opens a file that it has written."""

import re
import shutil
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

import onemachine as om
from onemachine.cli.outcome import show

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = "gpu quic background-networking component-update sync"

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="the page's tests need chromium on the PATH")


@pytest.fixture(scope="module")
def tab():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = [f"--disable-{flag}" for flag in FLAGS.split()]
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=flags)
        # The reader's time zone is not the shop's.
        yield browser.new_page(timezone_id="America/Los_Angeles", offline=True)
        browser.close()


@pytest.fixture
def opened(tab, tmp_path):
    """Open a plan's page; afterwards, check that it raised no error and asked for nothing."""
    path, faults = tmp_path / "plan.html", []
    listeners = {
        "pageerror": lambda error: faults.append(error),
        "console": lambda message: faults.append(message.text),
        "request": lambda request: request.url == path.as_uri() or faults.append(request.url),
    }

    def open_page(plan, width=1200, **options):
        om.plot.page(plan, path, **options)
        tab.emulate_media(media="screen")
        tab.set_viewport_size({"width": width, "height": 800})
        tab.goto(path.as_uri())
        return tab

    for event, listener in listeners.items():
        tab.on(event, listener)
    yield open_page
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert faults == []


def read(page, selector, what="x.textContent"):
    """Wait for the chart to be drawn, and read something of each element."""
    return page.evaluate(
        "selector => new Promise(requestAnimationFrame).then(() => "
        f"[...document.querySelectorAll(selector)].map(x => {what}))",
        selector,
    )


def bars(page, selector):
    return read(page, f"#rows {selector}", "[x.x.baseVal.value, x.width.baseVal.value]")


def names(page):
    return read(page, "#jobs td button")


def in_order(**fields):
    jobs = om.Instance(**fields)
    return om.Schedule.from_order(jobs, range(len(jobs)))


def test_the_chart_is_to_scale_with_nights_folded_or_shown(opened, week):
    page = opened(week)

    def minutes(selector):
        zero, four_hours = bars(page, ".work")[0]
        scale = 240 / four_hours
        return [(round((x - zero) * scale), round(w * scale)) for x, w in bars(page, selector)]

    assert minutes(".work") == [(0, 240), (270, 210), (480, 90), (660, 60)]
    page.uncheck("#fold")
    assert minutes(".work") == [(0, 240), (270, 210), (1440, 90), (1620, 60)]
    assert minutes(".setup") == [(240, 30), (1530, 15)]
    assert minutes(".stop") == [(480, 960)]
    assert minutes(".late") == [(270, 210), (1440, 90)]
    assert [len(read(page, f"#rows .{kind}")) for kind in ("due", "limit")] == [2, 2]
    assert read(page, "#axis .bold") == ["Mon 1 Mar", "Tue 2 Mar"]


def test_the_table_is_searched_sorted_and_filtered(opened, week):
    page = opened(week)
    page.click("th:has-text('Processing') button")
    assert names(page) == ["C", "A", "B"]
    page.click("th:has-text('Due') button")
    page.keyboard.press("Enter")
    assert names(page) == ["B", "A", "C"]
    page.fill("#search", "RED")
    assert names(page) == read(page, "#rows .name") == ["A", "C"]
    page.check("#late")
    assert names(page) == read(page, "#rows .name") == []
    page.fill("#search", "")
    assert names(page) == read(page, "#rows .name") == ["B"]


@pytest.mark.slow
def test_two_thousand_jobs_by_keyboard_and_pointer(opened):
    page = opened(in_order(processing=[10] * 2000))
    assert len(read(page, "#live *")) < 2000
    page.focus("#print")
    for key in ("Tab", "End", "ArrowUp"):
        page.keyboard.press(key)
    assert read(page, "#card strong") == read(page, "[aria-current] button") == ["1999"]
    ((x, width),) = bars(page, "[data-job='1998'] .work")
    assert 0 < x < 1200
    page.keyboard.press("+")
    assert bars(page, "[data-job='1998'] .work")[0][1] > 1.5 * width
    page.keyboard.press("Enter")
    assert read(page, ":focus") == ["1999"]
    page.click("#back")
    page.click("#jobs td button:text-is('1850')")
    ((x, _),) = bars(page, "[data-job='1849'] .work")
    assert 0 < x < 1200
    first, frame = int(read(page, "#rows .name")[0]), page.locator("#chart").bounding_box()
    page.mouse.move(900, frame["y"] + 50)
    page.mouse.down()
    page.mouse.move(300, frame["y"] + 50)
    page.mouse.up()
    assert int(read(page, "#rows .name")[0]) > first
    page.locator("#chart").evaluate("x => x.scrollTop = x.scrollHeight / 2")
    read(page, "#rows")  # The scroll is reported in one frame, and drawn in the next.
    assert read(page, "#rows .name")[0] == "1001"
    assert 0 < bars(page, "[data-job='1005'] .work")[0][0] < 1200
    page.fill("#search", "12330")
    assert bars(page, "[data-job='1233'] .work")[0][1] > 100


def test_a_jobs_own_columns_are_shown_and_stay_text(opened, tmp_path):
    name, note = "</script><b>", "<!--<script>$body <img src=x>"
    (tmp_path / "<i>.csv").write_text(f"job,processing,due,<u>Customer\n{name},3,1,{note}\n")
    page = opened(om.solve(om.read(tmp_path / "<i>.csv")))
    page.hover("#rows .late")
    assert read(page, "#card strong") == names(page) == read(page, "#rows .name") == [name]
    assert dict(zip(read(page, "#card dt"), read(page, "#card dd")))["<u>Customer"] == note
    assert name in read(page, "#days td")
    assert name in page.inner_text("#verdict")
    assert read(page, "b, i, u, img") == []


def test_the_print_view_is_a_run_list_for_each_day(opened, week):
    page = opened(week)
    assert page.is_visible("#days")
    page.emulate_media(media="print")
    assert (page.is_visible("#days"), page.is_visible("#chart")) == (True, False)
    assert read(page, "#days h2") == [
        "Monday 1 March 2027, 06:00–14:00 2 jobs",
        "Tuesday 2 March 2027, 06:00–14:00 2 jobs",
    ]
    rows = read(page, "#days tbody tr", "[...x.cells].map(cell => cell.innerText)")
    assert [row[1:5] for row in rows] == [
        ["A", "red", "", "06:00–10:00"],
        ["B", "white", "10:00–10:30", "10:30–14:00"],
        ["B", "white", "", "06:00–07:30"],
        ["C", "red", "07:30–07:45", "09:00–10:00"],
    ]
    assert rows[2][6] == "Begun Mon 1 Mar 10:30\nLATE by 17 h 30 min"


def test_a_phone_needs_no_sideways_scrolling(opened):
    page = opened(in_order(processing=[5, 5], due=[1, 20], names=["x" * 300, "y"]), width=360)
    page.click("#rows .late")
    assert page.is_visible("#card strong")
    assert read(page, "html", "x.scrollWidth") == [360]
    assert min(width for _, width in bars(page, ".work")) > 80


def test_the_axis_follows_the_shops_clock(opened):
    berlin = om.Calendar(datetime(2027, 3, 28), "hours", ZoneInfo("Europe/Berlin"))
    page = opened(in_order(processing=[12], calendar=berlin))
    assert read(page, "#axis .soft")[:4] == ["00:00", "01:00", "03:00", "04:00"]
    assert "Sun 28 Mar 13:00" in read(page, "#jobs td")
    undated = om.Calendar(datetime(2000, 1, 1, 22), "hours", dated=False)
    page = opened(in_order(processing=[12], calendar=undated))
    assert read(page, "#axis .bold") == ["Day 1", "Day 2"]
    assert read(page, "#days h2") == ["Day 1 1 job", "Day 2 1 job"]
    assert "10:00 +1d" in read(page, "#jobs td")


def from_table(tmp_path, text, **options):
    (tmp_path / "jobs.csv").write_text(text, encoding="utf-8")
    jobs = om.read(tmp_path / "jobs.csv", **options)
    return om.Schedule.from_order(jobs, range(len(jobs)))


def test_a_search_matches_a_phrase_in_one_cell_and_dates_sort_as_dates(opened, tmp_path):
    rows = "a,1,9,Plänt 1,02.03.2027\nb,1,1,Plant 2,28.02.2027\nc,1,9,plant  12,01.04.2026\n"
    page = opened(from_table(tmp_path, "job,p,due,Customer,Entered\n" + rows))
    page.click("#jobs th button:text-is('Entered')")
    assert names(page) == ["c", "b", "a"]
    page.fill("#search", "Plant 1")
    assert read(page, "#jobs .found") == ["Plänt 1"]
    page.fill("#search", "nt ")
    assert read(page, "#jobs .found") == ["plant 12", "Plant 2", "Plänt 1"]
    page.evaluate(
        "document.getElementById('search').value = 'plant 2'; onpageshow()"
    )  # As after Back.
    assert names(page) == ["b"]


def test_each_day_of_a_long_job_has_a_run_list_with_its_date(opened, tmp_path):
    text = "job,duration (h),due\nlong,80,2027-03-02\n"
    page = opened(from_table(tmp_path, text, start="2027-03-01 15:00"))
    rows = read(page, "#days tbody tr", "[...x.cells].map(cell => cell.innerText)")
    assert [row[2] for row in rows] == ["15:00–24:00", "00:00–24:00", "00:00–24:00", "00:00–23:00"]
    assert rows[0][3] == "Tue 2 Mar"
    assert read(page, "#days .title td", "x.firstChild.data")[1] == "Tuesday 2 March 2027"


def test_a_setups_times_and_pauses_are_shown_and_a_colour_is_its_own(opened):
    page = opened(
        in_order(
            processing=[2, 3], family=["red", "Dark blue"], setup=[0, 4], breaks=[(3, 5), (9, 10)]
        )
    )
    row = dict(zip(read(page, "#jobs th"), read(page, "#jobs [data-job='1'] td")))
    assert (row["Set up"], row["Setup pauses"], row["Pauses"]) == ("2–8", "2: 3–5", "1: 9–10")
    assert read(page, "#rows .work", "getComputedStyle(x).fill")[:2] == [
        "rgb(255, 117, 102)",
        "rgb(0, 0, 139)",
    ]


def test_long_names_are_shown_whole_and_fit_the_sheet(opened):
    page = opened(
        in_order(processing=[5, 5], due=1, names=["x" * 200 + "1", "x" * 200 + "2"]), width=700
    )
    assert read(page, "#jobs td:nth-child(2)", "x.scrollWidth <= x.clientWidth") == [True, True]
    page.emulate_media(media="print")
    assert read(page, "#days table", "x.offsetWidth <= 700") == [True]


def test_a_phone_jumps_to_a_day_to_now_and_to_a_chosen_row(opened):
    origin = datetime.now(ZoneInfo("America/Los_Angeles")).replace(tzinfo=None) - timedelta(
        hours=122
    )
    page = opened(
        in_order(processing=[4] * 60, calendar=om.Calendar(origin.replace(microsecond=0), "hours")),
        width=360,
    )
    on_screen = "Math.abs(x.getBoundingClientRect().top - 399) <= 400"
    page.select_option("#day", "2")
    assert read(page, "#days .day", on_screen)[2]
    page.click("#now")
    assert (read(page, ".next td:first-child"), read(page, ".next", on_screen)) == (["31"], [True])
    page.focus("#chart")
    for key in ("End", "Enter"):
        page.keyboard.press(key)
    assert read(page, "#jobs [aria-current]", on_screen) == [True]


CELLS = "[...x.cells].map(cell => cell.innerText)"
IN_VIEW = "(r => r.left >= 0 && r.right <= innerWidth)(x.getBoundingClientRect())"


def lists(page):
    """Return each run list by its name, as rows by the titles of their columns."""
    row = "Object.fromEntries([...row.cells].map(c => [c.dataset.title, c.innerText]))"
    rows = f"[...x.querySelectorAll('tbody tr')].map(row => {row})"
    return dict(read(page, ".day", f"[x.firstChild.firstChild.data.trim(), {rows}]"))


@pytest.fixture(scope="module")
def replanned():
    """On Monday A ran 06-09, B 09-12, C 12-13 and D 13-14. At seven, C is cancelled, D is not
    worth doing, and the machine will stand 09-13. Rush is set up 13-14, and runs on Tuesday.
    """
    shop = {"shifts": "06:00-14:00", "calendar": om.Calendar(datetime(2027, 3, 1), "hours")}
    monday = in_order(names=["A", "B", "C", "D"], processing=[3, 3, 1, 1], **shop)
    jobs = om.Instance(
        names=["A", "B", "D", "Rush"],
        processing=[3, 3, 1, 1],
        setup=[0, 0, 0, 1],
        due=[9, 99, 8, 31],
        rejection_cost=[None, None, 0, None],
        breaks=[(9, 13)],
        **shop,
    )
    return om.replan(jobs, monday, "total-tardiness + rejection-cost", now=7, running="A")


def test_the_pages_changes_are_the_printed_ones_on_screen_and_paper(opened, replanned, capsys):
    show(replanned, 30)
    out, page = capsys.readouterr().out, opened(replanned)
    printed = [re.split("  +", line) for line in out.split("\n\n")[-1].splitlines()[1:]]
    days = {"Mon 1 Mar": "2027-03-01", "Tue 2 Mar": "2027-03-02"}
    page.emulate_media(media="print")
    shown = read(page, "#changes tbody tr", CELLS)
    assert printed == [[days.get(x[:9], x[:9]) + x[9:] for x in row if x] for row in shown]
    kinds = [["Rush", "new"], ["B", "other day"], ["D", "rejected"], ["C", "gone"]]
    assert [row[:2] for row in shown] == kinds
    for line in ("Running: A.", "New break: 2027-03-01 09:00 to 2027-03-01 13:00."):
        assert line in out
        assert line in page.inner_text("#verdict")
    assert read(page, "#rejected [data-title=Change]") == ["newly rejected"]
    monday, tuesday = lists(page).values()
    assert [(row["Job"], row["Notes"]) for row in monday] == [
        ("A", "RUNNING"),
        ("Machine stands", "NEW BREAK\nUntil Mon 1 Mar 13:00"),
        ("Rush", "NEW\nSetup only"),
        ("B", "NOW STARTS Tue 2 Mar 07:00\nWas 09:00–12:00"),
        ("D", "REJECTED: do not run\nWas 13:00–14:00"),
        ("C", "GONE: do not run\nWas 12:00–13:00"),
    ]
    assert tuesday[1]["Notes"] == "OTHER DAY\nWas to start Mon 1 Mar 09:00"
    (name,) = set(read(page, ".title small", "x.checkVisibility() && x.textContent"))
    assert re.fullmatch(r"Replan; version \w{6}, made \d{4}-\d\d-\d\d \d\d:\d\d", name)


def test_a_phone_shows_whole_run_lists_and_says_what_runs_now(opened, replanned):
    page = opened(replanned, width=390)
    assert all(read(page, ".list tbody td", IN_VIEW))
    assert read(page, "#changes .frame", "x.scrollHeight - x.clientHeight") == [0]
    for now, words, marked in (
        ("03-01T05:00", "the plan has not begun. Next is A, Mon 1 Mar 07:00.", ["A"]),
        ("03-01T08:00", "Planned now: A, until Mon 1 Mar 09:00.", ["A"]),
        ("03-01T10:00", "stands until Mon 1 Mar 13:00. Next is the setup for Rush", ["Rush"]),
        ("03-01T23:00", "outside the hours of work. Next is Rush, Tue 2 Mar 06:00.", ["Rush"]),
        ("03-09T08:00", "Nothing runs now: this plan ended Tue 2 Mar 10:00.", []),
    ):
        page.evaluate(f"Date.now = () => +new Date('2027-{now}'); byId('now').click()")
        assert words in page.inner_text("#state")
        assert read(page, ".next [data-title=Job]") == marked
    page.fill("#search", "d")
    assert page.inner_text("#elsewhere") == "Rejected, so not in the plan: D."
    page.fill("#search", "2027-03-02")
    assert names(page) == ["Rush", "B"]


def test_with_no_plan_the_page_gives_the_cause(opened):
    jobs = om.Instance(
        processing=[120],
        release=780,
        deadline=1080,
        shifts="06:00-14:30",
        calendar=om.Calendar(datetime(2027, 3, 1)),
    )
    words = opened(om.solve(jobs, "makespan")).inner_text("#verdict")
    assert "750 minutes; the machine stands between shifts from 2027-03-01 14:30 to" in words
    linked = {"family": ["x", "y"], "changeovers": {"x": {"y": 3}, "y": {"x": 4}}}
    jobs = om.Instance(
        names=["A", "B"],
        processing=[2, 2],
        deadline=[None, 5],
        precedences=[("A", "B", 4)],
        **linked,
    )
    words = opened(om.solve(jobs, "makespan")).inner_text("#verdict")
    assert "with a lag of 4" in words
    words = opened(om.solve(jobs.replace(precedences=[], deadline=5), "makespan")).inner_text(
        "body"
    )
    assert "the changeover from A to B takes 3" in words


def test_each_shift_has_a_list_with_the_chosen_columns(opened, tmp_path):
    text = "job,duration (h),Mould,Customer\nGehäusedeckelhalter links,9,M7,x\n"
    night = from_table(tmp_path, text, start="2027-03-01 22:00", shifts="Mon-Fri 22:00-06:00")
    page = opened(night, width=390, columns=["mould"])
    assert {name: (row["Mould"], row["Run"]) for name, (row,) in lists(page).items()} == {
        "Monday 1 March 2027, 22:00–06:00": ("M7", "22:00–06:00"),
        "Tuesday 2 March 2027, 22:00–06:00": ("M7", "22:00–23:00"),
    }
    word = "(r => (r.setStart(x.firstChild, 0), r.setEnd(x.firstChild, 19), r))(new Range())"
    selector = "#days [data-title=Job], #jobs td button"
    assert read(page, selector, f"{word}.getClientRects().length") == [1, 1, 1]
    both = from_table(tmp_path, text, start="2027-03-01", shifts="06:00-14:00, 14:00-22:00")
    for handovers, runs in (
        ([], ["06:00–14:00", "14:00–15:00"]),
        (["10:00"], ["06:00–10:00", "10:00–15:00"]),
    ):
        assert [row["Run"] for (row,) in lists(opened(both, handovers=handovers)).values()] == runs


@pytest.mark.slow
def test_a_run_of_a_hundred_days_is_on_a_hundred_lists(opened):
    page = opened(in_order(processing=[100], calendar=om.Calendar(datetime(2027, 3, 1), "days")))
    assert read(page, "#days [data-title=Run]") == ["00:00–24:00"] * 100


@pytest.mark.slow
def test_money_lengths_and_named_months_sort_by_value(opened, tmp_path):
    text = (
        "job,p,Price,Fee,Curing,Entered\n"
        'a,1,"$1,200.00",n/a,2 h,1 Apr 2027\n'
        "b,1,$90.50,CHF 1'000,1 h 5 min,20 Feb 2027\n"
        "c,1,$90.125,CHF 20,45 min,3 Dec 2026\n"
    )
    page = opened(from_table(tmp_path, text, ignore=["Price", "Fee", "Curing", "Entered"]))
    for title in ("Price", "Fee", "Curing", "Entered"):
        page.click(f"#jobs th button:text-is('{title}')")
        assert names(page) == ["c", "b", "a"], title
    page.fill("#search", "2027-02-20")
    assert names(page) == ["b"]


@pytest.mark.slow
def test_the_chosen_job_outlasts_the_mouse_a_zoom_and_a_search(opened, tmp_path):
    rows = "".join(f"J{k},10,{'wide ' * 9},{'wide ' * 9},Plant {k}\n" for k in range(1, 20))
    page = opened(from_table(tmp_path, "job,p,Remark,Comment,Customer\n" + rows), width=700)
    page.set_viewport_size({"width": 700, "height": 450})
    button = page.locator("#jobs td button:text-is('J19')")
    button.scroll_into_view_if_needed()
    at = button.bounding_box()
    page.mouse.click(at["x"] + 5, at["y"] + 5)
    page.evaluate("scrollBy(0, byId('chart').getBoundingClientRect().top + 30 - mouse.clientY)")
    page.mouse.move(at["x"] + 7, at["y"] + 5)
    assert read(page, "#card strong") == ["J19"]
    page.mouse.move(at["x"] + 90, at["y"] + 5)
    assert read(page, "#card strong") == ["J2"]
    for _ in range(5):
        page.keyboard.press("+")
        ((x, width),) = bars(page, "[data-job='18'] .work")
        assert 0 < x < x + width < read(page, "#chart", "x.clientWidth")[0] - 10
    page.fill("#search", "Plant 1")
    assert (names(page), read(page, "#jobs .found", IN_VIEW)) == (["J1"], [True])
    page.fill("#search", "")
    assert read(page, "#jobs [aria-current] button") == ["J19"]
