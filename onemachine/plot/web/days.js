// The run lists on screen, with a jump to a list and to what runs now.

function setUpDays(plan) {
  const days = [...document.querySelectorAll("#days .day")];
  byId("day").append(...days.map((day, k) => html("option", { value: k }, day.querySelector("h2").firstChild.data.trim())));
  byId("day").onchange = () => days[byId("day").value]?.scrollIntoView();
  byId("lists").onclick = () => days[0].scrollIntoView();
  byId("now").hidden = !plan.calendar?.dated;
  byId("day").hidden = days.length < 2;
  byId("now").onclick = () => {
    // The reader's wall clock is taken to be the shop's.
    const { words, job, time } = stateAt(plan, Date.now() / 1000 - new Date().getTimezoneOffset() * 60);
    const rows = [...document.querySelectorAll("#days .job")];
    const own = rows.filter((row) => job && row.cells[0].textContent === String(job.place + 1));
    const next = own.findLast((row) => row.dataset.begin <= time) ?? own[0];
    for (const row of rows) row.classList.toggle("next", row === next);
    byId("state")?.remove();
    const state = html("tr", { id: "state" }, html("td", { colspan: (next ?? rows.at(-1)).cells.length, role: "status" }, words));
    if (next) next.before(state);
    else rows.at(-1).after(state);
    state.scrollIntoView({ block: "center" });
  };
}

/** Say what the plan has at a second of the wall clock; and give the job that runs or is next, and when. */
function stateAt({ jobs, calendar, stops, breaks }, now) {
  const { unit, offsets } = calendar;
  const wall = (time) => time * unit + offsets.findLast(([from], k) => !k || from <= time)[1];
  const when = (time) => {
    const date = new Date(Math.round(wall(time)) * 1000);
    const day = `${WEEKDAYS[date.getUTCDay()]} ${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
    return `${day} ${date.toISOString().slice(11, 16)}`;
  };
  const job = jobs.find(({ end }) => wall(end) > now);
  if (!job) return { words: `Nothing runs now: this plan ended ${when(jobs.at(-1).end)}.` };
  const piece = [...job.setup, ...job.work].find(([, end]) => wall(end) > now);
  const what = job.setup.includes(piece) ? `the setup for ${job.name}` : job.name;
  if (wall(piece[0]) <= now) {
    const time = (now - offsets.findLast(([from], k) => !k || wall(from) <= now)[1]) / unit;
    return { job, time, words: `Planned now: ${what}, until ${when(piece[1])}.` };
  }
  const holds = ([begin, end]) => wall(begin) <= now && now < wall(end);
  let why = piece[0] === jobs[0].begin ? "the plan has not begun" : "the machine waits";
  if (stops.some(holds)) why = "it is outside the hours of work";
  if (breaks.some(holds)) why = `the machine stands until ${when(breaks.find(holds)[1])}`;
  return { job, time: piece[0], words: `Nothing runs now: ${why}. Next is ${what}, ${when(piece[0])}.` };
}
