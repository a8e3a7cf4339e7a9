// The shapes that the chart and its legend are made of. The user's text only ever becomes text nodes.

const FILLS = ["#7db7e0", "#f0c05a", "#79cbb0", "#dba6c6", "#b7aee8", "#c5d67c", "#d9b99b", "#aebcc6"];
const SYMBOLS = {
  due: ["due", "m0-5 5 5-5 5-5-5z"],
  deadline: ["limit", "m0-8h3v16h-3v-7l-7 4v-10l7 4z"],
  fixed: ["limit", "m-1 8v-10a4 4 0 1 1 2 0v10z"],
  before: ["due", "m0 0 6-4v8z"],
  after: ["due", "m0 0-6-4v8z"],
};

const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);

// The namespace is taken from an element, so that the page holds no address at all.
const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS(byId("rows").namespaceURI, tag), attributes, children);

const box = (kind, x, right, y, height, more = {}) =>
  svg("rect", { class: kind, x, y: y - height / 2, width: Math.max(right - x, 1.5), height, ...more });
const line = (kind, x1, x2, y1, y2 = y1) => svg("line", { class: kind, x1, x2, y1, y2 });
const label = (kind, x, y, text, anchor = "start") =>
  svg("text", { class: kind, x, y: y + 4, "text-anchor": anchor }, text);
const symbol = (name, x, y) => svg("path", { class: SYMBOLS[name][0], d: `M${x} ${y}${SYMBOLS[name][1]}` });

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "600 12px system-ui, sans-serif";
const widthOf = (text) => ruler.measureText(text).width;

/** Shorten a name in its middle, since order numbers differ at their ends. */
function fitted(text, width) {
  if (widthOf(text) <= width) return text;
  const letters = [...text];
  const cut = (k) => `${letters.slice(0, k).join("")}…${letters.slice(letters.length - k).join("")}`;
  return cut(Math.max(firstThat(letters.length >> 1, (k) => widthOf(cut(k)) > width) - 1, 0));
}

/** Return a job's shapes at the height y. `x` places a time, and the plot spans `left` to `right`. */
function jobShapes(job, y, x, left, right) {
  const within = (time) => clamp(x(time), left - 20, right + 20);
  const shapes = [];
  if (job.due !== null) {
    if (job.release < job.due) shapes.push(line("window", within(job.release), within(job.due), y));
    if (job.late) shapes.push(line("overdue", within(job.due), within(job.end), y));
  }
  for (const pieces of [job.setup, job.work]) {
    pieces.forEach(([begin, end], k) => {
      if (k) shapes.push(line("pause", within(pieces[k - 1][1]), within(begin), y));
      const bar = (kind, height, more) => shapes.push(box(kind, within(begin), within(end), y, height, more));
      if (pieces === job.setup) return bar("setup", 10);
      bar("work", 14, { fill: job.fill });
      if (job.late) bar("late", 14);
      if (job.critical) bar("critical", 15);
    });
  }
  if (job.due !== null) {
    const at = x(job.due);
    shapes.push(symbol(at < left ? "before" : at > right ? "after" : "due", clamp(at, left + 1, right), y));
  }
  for (const name of ["deadline", "fixed"]) {
    if (job[name] !== null && x(job[name]) <= right) shapes.push(symbol(name, within(job[name]), y));
  }
  if (job.late) {
    const text = `+${job.late}`;
    const width = widthOf(text) + 18;
    const covered = job.deadline !== null && x(job.deadline) < x(job.end) + width;
    const after = Math.max(x(covered ? job.deadline : job.end), left);
    const before = Math.min(x(job.begin), right);
    const fits = after + width < right || before - width < left;
    shapes.push(fits ? label("alarm", after + 9, y, text) : label("alarm", before - 12, y, text, "end"));
  }
  return shapes;
}

function drawLegend({ jobs, stops }, fills) {
  const any = (test) => jobs.some(test);
  const bar = (kind, more) => box(kind, 2, 22, 9, 12, more);
  const families = fills.size <= FILLS.length ? [...fills] : [["Job", FILLS[0]]];
  const entries = [
    ...families.map(([name, fill]) => [name || (fills.size > 1 ? "No family" : "Job"), true, bar("work", { fill })]),
    ["Setup", any((job) => job.setup.length), bar("setup")],
    ["Late", any((job) => job.late), bar("late")],
    ["Paused", any((job) => job.work.length > 1 || job.setup.length > 1), line("pause", 2, 22, 9)],
    ["Release to due date", any((job) => job.due !== null), line("window", 0, 16, 9), symbol("due", 17, 9)],
    ["Due out of view", any((job) => job.due !== null), symbol("after", 16, 9)],
    ["Deadline", any((job) => job.deadline !== null), symbol("deadline", 14, 9)],
    ["Fixed start", any((job) => job.fixed !== null), symbol("fixed", 12, 10)],
    ["Forces the bound", any((job) => job.critical), bar("critical")],
    ["Machine stands", stops.length, box("stop", 0, 15, 9, 18), line("seam", 21, 21, 0, 18)],
  ];
  for (const [name, used, ...shapes] of entries) {
    if (used) byId("legend").append(html("li", {}, svg("svg", { "aria-hidden": true }, ...shapes), name));
  }
}
