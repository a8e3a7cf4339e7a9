// The Gantt chart. Only the rows in sight are drawn, so its speed does not depend on the plan's size.
// The jobs run down a diagonal; so scrolling the rows moves the time along, and the reverse.

const ROW = 22;
const ALL_ROWS = 40; // Up to this many jobs are shown without scrolling.
const MARGIN = 14;
const STOP_ROOM = 16; // With fewer pixels for each, stops would run together and are left out.

class Chart {
  constructor(plan, folded) {
    Object.assign(this, { plan, jobs: plan.jobs, axis: new Axis(plan, folded), chosen: null, top: 0 });
    this.frame = byId("chart");
    const widest = (key) => plan.jobs.reduce((most, job) => Math.max(most, widthOf(job[key])), 0);
    this.wanted = { name: widest("name"), family: widest("family") };
    this.measure();
    this.showRows(0);
  }

  measure() {
    const all = this.plan.jobs.length;
    const fit = Math.max(Math.floor((innerHeight * 0.62) / ROW), 8);
    this.rows = all <= ALL_ROWS && innerWidth > 640 ? all : Math.min(all, fit);
    this.height = this.rows * ROW;
    this.frame.style.height = byId("rows").style.height = `${this.height}px`;
    byId("depth").style.height = `${Math.max(this.jobs.length, this.rows) * ROW}px`;
    const width = this.frame.clientWidth;
    this.nameWidth = Math.min(this.wanted.name, width * 0.24, 240);
    this.familyWidth = Math.min(this.wanted.family, width * 0.13, 120);
    this.left = Math.max(16 + this.nameWidth + (this.familyWidth && this.familyWidth + 10), 64);
    this.right = width - 4;
    this.pixels = Math.max(this.right - this.left - 2 * MARGIN, 1);
  }

  x = (time) => this.left + MARGIN + ((this.axis.place(time) - this.from) / this.span) * this.pixels;
  placeAt = (x) => this.from + ((x - this.left - MARGIN) / this.pixels) * this.span;
  rowAt = (y) => this.jobs[Math.floor((y + this.frame.scrollTop) / ROW)];

  view(from, span = this.span) {
    const { first, length } = this.axis;
    this.span = clamp(span, length / 1e6, length);
    this.from = clamp(from, first, first + length - this.span);
    this.pending ??= requestAnimationFrame(() => this.draw());
  }

  scrollTo(row) {
    this.frame.scrollTop = row * ROW;
    this.top = this.frame.scrollTop;
  }

  showRow(row) {
    this.scrollTo(clamp(this.frame.scrollTop / ROW, row - this.rows + 1, row));
  }

  /** Fit the time to a screenful of rows. */
  showRows(row) {
    this.scrollTo(row);
    const jobs = this.jobs.slice(Math.round(this.top / ROW)).slice(0, this.rows);
    if (!jobs.length || jobs.length === this.plan.jobs.length) return this.view(0, Infinity);
    const from = this.axis.place(jobs[0].begin);
    this.view(from, (this.axis.place(jobs.at(-1).end) - from) * 1.15 || Infinity);
  }

  /** Move in time, and bring the jobs of that time into sight. */
  pan(from) {
    const before = this.from;
    this.view(from);
    if (this.from === before) return;
    const atEnd = this.from < from;
    const row = firstThat(this.jobs.length, (k) => this.axis.place(this.jobs[k].end) >= this.from);
    this.scrollTo(atEnd ? this.jobs.length : row);
  }

  scrolled() {
    if (this.frame.scrollTop === this.top) return;
    this.top = this.frame.scrollTop;
    const row = Math.max(this.top / ROW, 0);
    const [here, next] = [0, 1].map((k) => this.jobs[Math.floor(row) + k] ?? this.jobs.at(-1));
    const [a, b] = [here, next].map((job) => this.axis.place(job?.begin ?? 0));
    const atEnd = row + this.rows >= this.jobs.length - 0.1;
    const last = this.axis.place(this.jobs.at(-1)?.end ?? 0) - this.span * 0.9;
    this.view(Math.max(a + (b - a) * (row % 1), atEnd ? last : -Infinity));
  }

  /** Zoom about a place; by default keep the chosen job's bar in view, or else the first in sight. */
  zoom(factor, about) {
    const top = this.rowAt(0);
    const chosen = about === undefined && this.jobs.includes(this.chosen) && this.chosen;
    const inSight = top && this.x(top.begin) >= this.left && this.x(top.begin) <= this.right;
    const [begin, end] = chosen ? [chosen.work[0][0], chosen.end].map((time) => this.axis.place(time)) : [];
    const pivot = about ?? begin ?? (inSight ? this.axis.place(top.begin) : this.from);
    const span = clamp(this.span / factor, this.axis.length / 1e6, this.axis.length);
    const from = pivot - ((pivot - this.from) * span) / this.span;
    this.view(chosen ? Math.min(Math.max(from, end - span), begin) : from, span);
    if (chosen) this.showRow(this.jobs.indexOf(chosen));
    if (about === undefined) return;
    const row = firstThat(this.jobs.length, (k) => this.axis.place(this.jobs[k].end) >= about);
    if (row < this.top / ROW || row >= this.top / ROW + this.rows) this.scrollTo(row - this.rows / 2);
  }

  fold(folded) {
    const whole = this.span === this.axis.length;
    const times = [this.from, this.from + this.span].map((place) => this.axis.time(place));
    this.axis = new Axis(this.plan, folded);
    const [from, to] = times.map((time) => this.axis.place(time));
    this.strip = null;
    this.view(from, whole || to === from ? Infinity : to - from);
  }

  filter(jobs) {
    this.jobs = jobs;
    this.measure();
    this.showRows(0);
  }

  choose(job) {
    this.chosen = job;
    const row = this.jobs.indexOf(job);
    if (row < 0) return this.view(this.from);
    this.showRow(row);
    const [begin, end] = [job.begin, job.end].map((time) => this.axis.place(time));
    const hidden = begin < this.from || end > this.from + this.span;
    const share = (row - this.top / ROW) / this.rows;
    this.view(hidden ? begin - Math.max(this.span - (end - begin), 0) * share : this.from);
  }

  draw() {
    this.pending = null;
    const { x, left, right, height, axis } = this;
    const edges = [left, right].map((x) => axis.time(this.placeAt(x)));
    const [from, to] = edges.map((time) => clamp(time, this.plan.first, this.plan.last));
    const stops = axis.stopsWithin(from, to);
    const shapes = (stops.length * STOP_ROOM > this.pixels ? [] : stops).map(([begin, end]) =>
      axis.folded
        ? line("seam", x(begin), x(begin), 0, height)
        : box("stop", Math.max(x(begin), left), Math.min(x(end), right), height / 2, height),
    );
    shapes.push(...this.drawTicks(from, to));
    const names = [box("gutter", 0, left, height / 2, height), line("midnight", left, left, 0, height)];
    const top = Math.max(Math.floor(this.frame.scrollTop / ROW), 0);
    this.jobs.slice(top, top + this.rows + 1).forEach((job, k) => {
      const y = (top + k + 0.5) * ROW - this.frame.scrollTop;
      if (job === this.chosen) {
        shapes.push(box("chosen", left, right + 4, y, ROW));
        names.push(box("chosen", 0, left, y, ROW), box("", 0, 4, y, ROW));
      }
      shapes.push(svg("g", { "data-job": job.place }, ...jobShapes(job, y, x, left, right)));
      names.push(label(job.late ? "alarm name" : "name", 8, y, fitted(job.name, this.nameWidth)));
      names.push(label("soft", 18 + this.nameWidth, y, fitted(job.family, this.familyWidth)));
    });
    if (!this.jobs.length) names.push(label("soft", left + 20, ROW / 2, "No job matches."));
    byId("rows").replaceChildren(...shapes, ...names);
    this.drawOverview();
  }

  /** Label the axis, and return the lines that go down from it. */
  drawTicks(from, to) {
    const [days, ticks] = this.axis.ticks(from, to, this.span / this.pixels);
    const labels = [];
    const lines = [];
    let free = 0;
    days.forEach(([time, text], k) => {
      const x = this.x(time);
      const room = (k + 1 < days.length ? this.x(days[k + 1][0]) : this.right) - x;
      if (k) lines.push(line("midnight", x, x, 0, this.height));
      if (k) labels.push(line("midnight", x, x, ticks.length || x < free ? 31 : 2, 38));
      // The first day's name may reach over the jobs' names, to leave room for the second's.
      const at = k ? x : Math.min(x, x + room - widthOf(text) - 8);
      if (at < free || at + widthOf(text) > this.right + 4 || room < 12) return;
      labels.push(label("bold", at + 3, 10, text));
      free = at + widthOf(text) + 8;
    });
    free = 0;
    for (const [time, text] of ticks) {
      const [x, half] = [this.x(time), widthOf(text) / 2];
      if (x - half < free || x + half > this.right + 4) continue;
      labels.push(label("soft", x, 25, text, "middle"));
      lines.unshift(line("grid", x, x, 0, this.height));
      free = x + half + 6;
    }
    byId("axis").replaceChildren(...labels);
    return lines;
  }

  /** The whole plan on one line, with a mark under each late job and a frame around the view. */
  drawOverview() {
    const { axis } = this;
    const x = (place) => this.left + MARGIN + ((place - axis.first) / axis.length) * this.pixels;
    if (!this.strip) {
      const paths = new Map();
      const add = (fill, [begin, end], y, height) => {
        const [from, to] = [begin, end].map((time) => x(axis.place(time)));
        const width = Math.max(to - from, 0.5).toFixed(2);
        paths.set(fill, `${paths.get(fill) ?? ""}M${from.toFixed(2)} ${y}h${width}v${height}h-${width}z`);
      };
      for (const job of this.plan.jobs) {
        for (const piece of job.setup) add("url(#crossed)", piece, 9, 14);
        for (const piece of job.work) add(job.fill, piece, 9, 14);
        for (const piece of job.late ? job.work : []) add("#a82a00", piece, 25, 5);
      }
      this.strip = svg("g", {}, ...[...paths].map(([fill, d]) => svg("path", { fill, d })));
      this.strip.append(label("soft", 8, 18, fitted("Machine", this.left)));
    }
    const frame = box("view", x(this.from) - 2, x(this.from + this.span) + 2, 19, 30, { rx: 3 });
    byId("overview").replaceChildren(this.strip, ...(this.span < axis.length ? [frame] : []));
  }
}
