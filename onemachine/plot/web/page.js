// Reads the plan, and ties the chart, the table and the controls together.

const ZOOM = 1.6;
const BASIC_COLOURS = /^(red|green|blue|yellow|orange|purple|pink|brown|black|white|gr[ae]y)$/;
// The stripes of a late job must show on red, and white must show on the page.
const SOFTER = { red: "#ff7566", white: "#f0ebdd" };
const DRAG = 4; // A pointer that moves fewer pixels than this has clicked.
const REST = 24; // After a choice, the pointer must move this far before it shows another job.

const plan = JSON.parse(byId("data").textContent);
const families = [...new Set(plan.jobs.map((job) => job.family))].sort(alphabetical);
const fills = new Map(families.map((family, k) => [family, namedColour(family) ?? FILLS[k % FILLS.length]]));
plan.jobs.forEach((job, place) => {
  const words = plan.columns.map(({ cells, dates }, k) => (k < NAME ? "" : `${folded(cells[place])}\n${dates?.[place] ?? ""}`));
  const begin = (job.setup[0] ?? job.work[0])[0];
  Object.assign(job, { place, words, begin, end: job.work.at(-1)[1], fill: fills.get(job.family) });
});

byId("live").hidden = false;
const standing = plan.stops.reduce((sum, [begin, end]) => sum + end - begin, 0);
byId("fold").checked = standing > (plan.last - plan.first) / 4;
byId("fold").parentNode.hidden = !plan.stops.length;
byId("late").parentNode.hidden = plan.jobs.every((job) => job.due === null);
const chart = new Chart(plan, byId("fold").checked);
const table = new Table(plan);
const frame = chart.frame;
drawLegend(plan, fills);
chart.draw();
setUpDays(plan);

/** Return the colour that a family is named after, as "Dark blue" or "red 3020" is. */
function namedColour(family) {
  const words = folded(family).match(/[a-z]+/g) ?? [];
  const isColour = (word) => !/^(transparent|currentcolor|inherit|initial|unset|revert)$/.test(word) && CSS.supports("color", word);
  const colour = [words.join(""), ...words.filter((word) => BASIC_COLOURS.test(word))].find(isColour);
  return SOFTER[colour] ?? colour;
}

/** Show a job's columns above or below the diagonal of bars, so as to hide none. */
function showCard(job) {
  const card = byId("card");
  if (!job) return card.replaceChildren();
  const facts = plan.columns.filter(({ cells }, k) => k !== NAME && cells[job.place]);
  const pairs = facts.flatMap(({ title, cells }) => [html("dt", {}, title), html("dd", {}, cells[job.place])]);
  card.replaceChildren(html("strong", {}, job.name), html("dl", {}, ...pairs));
  const { offsetWidth: width, offsetHeight: height } = card;
  const row = chart.jobs.indexOf(job) * ROW - frame.scrollTop;
  const toRight = chart.x(job.begin) < (chart.left + chart.right) / 2;
  const y = clamp(toRight ? row - height : row + ROW, 0, chart.height - height);
  const neighbour = chart.rowAt(toRight ? y + height - 1 : y) ?? job;
  const x = toRight ? chart.x(neighbour.end) + 100 : chart.x(neighbour.begin) - 30 - width;
  card.style.left = `${clamp(x, chart.left, chart.right - width)}px`;
  card.style.top = `${frame.offsetTop + y}px`;
}

let mouse = null;
let resting = null;
for (const type of ["pointermove", "pointerdown"]) addEventListener(type, (event) => (mouse = event), true);

function choose(job) {
  resting = job && mouse;
  chart.choose(job);
  table.choose(job);
  showCard(chart.jobs.includes(job) ? job : null);
}

function hover(event) {
  if (resting && Math.hypot(event.clientX - resting.clientX, event.clientY - resting.clientY) < REST) return;
  resting = null;
  showCard(chart.rowAt(pointer(event).y));
}

const rejected = [...document.querySelectorAll("#rejected tbody tr")].map((row) => ({
  row,
  words: [...row.cells].map((cell) => `${folded(cell.textContent)}\n${cell.dataset.title === "Due" ? row.dataset.date : ""}`),
}));

/** Return a test of a cell. "Plant 1" finds Plant 12 only if there is no Plant 1. */
function matcher(phrase) {
  const escaped = phrase.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  const whole = new RegExp(`${/^\d/.test(phrase) ? "(?<!\\d)" : ""}${escaped}${/\d$/.test(phrase) ? "(?!\\d)" : ""}`);
  const isWhole = (cell) => whole.test(cell);
  return [...plan.jobs, ...rejected].some(({ words }) => words.some(isWhole)) ? isWhole : (cell) => cell.includes(phrase);
}

/** The chosen job stays chosen, even while it is filtered out. */
function filter() {
  const phrase = folded(byId("search").value);
  const matches = (table.matches = phrase ? matcher(phrase) : null);
  const jobs = plan.jobs.filter((job) => (job.late || !byId("late").checked) && (!matches || job.words.some(matches)));
  for (const { row, words } of rejected) words.forEach((cell, k) => row.cells[k].classList.toggle("found", !!matches?.(cell)));
  const names = rejected.filter(({ words }) => matches && words.some(matches)).map(({ row }) => row.cells[0].textContent);
  const more = names.length > 10 ? ` and ${names.length - 10} more` : "";
  byId("elsewhere").textContent = names.length ? `Rejected, so not in the plan: ${names.slice(0, 10).join(", ")}${more}.` : "";
  chart.filter(jobs);
  table.filter(jobs);
  choose(chart.chosen);
  showCard(null);
}

const showAll = () => chart.view(0, Infinity);
const pointer = ({ clientX, clientY }) => {
  const { left, top } = frame.getBoundingClientRect();
  return { x: clientX - left, y: clientY - top };
};

byId("search").oninput = byId("late").onchange = filter;
// After Back, a browser may fill in the controls by itself.
onpageshow = () => (byId("search").value || byId("late").checked) && filter();
byId("fold").onchange = () => chart.fold(byId("fold").checked);
byId("in").onclick = () => chart.zoom(ZOOM);
byId("out").onclick = () => chart.zoom(1 / ZOOM);
byId("whole").onclick = showAll;
byId("print").onclick = () => print();
byId("back").onclick = () => table.turnTo(table.page - 1);
byId("on").onclick = () => table.turnTo(table.page + 1);
byId("jobs").tBodies[0].onclick = ({ target }) => {
  if (!target.closest("button")) return;
  choose(plan.jobs[target.closest("tr").dataset.job]);
  frame.focus();
  byId("gantt").scrollIntoView({ block: "nearest" });
};
onresize = () => {
  chart.measure();
  chart.strip = null;
  chart.view(chart.from);
};

frame.onscroll = () => chart.scrolled();
frame.onblur = () => showCard(null);
frame.onfocus = () => frame.matches(":focus-visible") && choose(chart.jobs.includes(chart.chosen) ? chart.chosen : chart.rowAt(0));
frame.onkeydown = (event) => {
  const row = chart.jobs.indexOf(chart.chosen);
  const goTo = (row) => choose(chart.jobs[clamp(row, 0, chart.jobs.length - 1)]);
  const action = {
    ArrowDown: () => goTo(row + 1),
    ArrowUp: () => goTo(row - 1),
    PageDown: () => goTo(row + chart.rows),
    PageUp: () => goTo(row - chart.rows),
    Home: () => goTo(0),
    End: () => goTo(Infinity),
    ArrowLeft: () => chart.pan(chart.from - chart.span / 5),
    ArrowRight: () => chart.pan(chart.from + chart.span / 5),
    "+": () => chart.zoom(ZOOM),
    "=": () => chart.zoom(ZOOM),
    "-": () => chart.zoom(1 / ZOOM),
    0: showAll,
    Enter: () => table.focus(),
    Escape: () => choose(null),
  }[event.key];
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  showCard(null);
  action();
};
frame.onwheel = (event) => {
  const sideways = Math.abs(event.deltaX) > Math.abs(event.deltaY);
  showCard(null);
  if (event.ctrlKey || event.metaKey) {
    chart.zoom(Math.exp(-clamp(event.deltaY, -40, 40) / 120), chart.placeAt(pointer(event).x));
  } else if (sideways) chart.pan(chart.from + (event.deltaX / chart.pixels) * chart.span);
  else return;
  event.preventDefault();
};

let grip = null;
byId("rows").onpointerdown = (event) => {
  grip = { x: event.clientX, from: chart.from, moved: false };
  byId("rows").setPointerCapture(event.pointerId);
};
byId("rows").onpointermove = (event) => {
  if (!grip) return hover(event);
  grip.moved ||= Math.abs(event.clientX - grip.x) > DRAG;
  if (!grip.moved) return;
  showCard(null);
  chart.pan(grip.from - ((event.clientX - grip.x) / chart.pixels) * chart.span);
};
byId("rows").onpointerup = (event) => {
  if (grip && !grip.moved) choose(chart.rowAt(pointer(event).y));
  grip = null;
};
byId("rows").onpointercancel = () => (grip = null);
byId("rows").onpointerleave = (event) => event.pointerType === "mouse" && showCard(null);
byId("overview").onpointerdown = byId("overview").onpointermove = (event) => {
  const share = (pointer(event).x - chart.left - MARGIN) / chart.pixels;
  if (event.buttons) chart.pan(chart.axis.first + share * chart.axis.length - chart.span / 2);
};
