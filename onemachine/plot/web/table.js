// The table of jobs. It shows a page of rows at a time, so that a long plan opens at once.

const PAGE = 100;
const NAME = 1; // The column of the jobs' names.

const alphabetical = new Intl.Collator("en", { numeric: true }).compare;

/** Text as the search compares it: without case, accents and repeated spaces. */
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replace(/\s+/g, " ").trim();

class Table {
  constructor({ jobs, columns }) {
    Object.assign(this, { columns, all: jobs.length, chosen: null, matches: null, by: 0, sign: 1 });
    this.heads = columns.map(({ title, figure }, k) => {
      const button = html("button", {}, title);
      button.onclick = () => this.sort(k, this.by === k ? -this.sign : 1);
      return html("th", { scope: "col", class: figure ? "figure" : "" }, button);
    });
    byId("jobs").tHead.append(html("tr", {}, ...this.heads));
    this.filter(jobs);
  }

  filter(jobs) {
    this.jobs = [...jobs];
    this.sort(this.by, this.sign);
    this.showFound();
  }

  /** Scroll sideways to the first cell that the search has found, clear of the names. */
  showFound() {
    const frame = byId("jobs").parentNode;
    const cell = frame.querySelector(".found");
    frame.scrollLeft = 0;
    if (!cell) return;
    const [{ left, right }, edges] = [cell, frame].map((x) => x.getBoundingClientRect());
    if (cell.cellIndex > NAME) frame.scrollLeft = Math.min(right - edges.right + 2, left - edges.left - this.heads[NAME].offsetWidth);
  }

  /** Empty cells, and text among numbers, come last either way, and ties stay in running order. */
  sort(by, sign) {
    Object.assign(this, { by, sign });
    const { cells, keys } = this.columns[by];
    const rising = (a, b) => (keys ? keys[a] - keys[b] : alphabetical(cells[a], cells[b]));
    const lacks = (k) => (cells[k] ? Number(keys?.[k] === null) : 2);
    this.jobs.sort(({ place: a }, { place: b }) => lacks(a) - lacks(b) || (!lacks(a) && sign * rising(a, b)) || a - b);
    for (const head of this.heads) head.removeAttribute("aria-sort");
    this.heads[by].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    this.turnTo(0);
  }

  turnTo(page) {
    this.page = page;
    const count = this.jobs.length;
    const shown = this.jobs.slice(page * PAGE, (page + 1) * PAGE);
    this.rows = new Map(shown.map((job) => [job, this.row(job)]));
    this.rows.get(this.chosen)?.setAttribute("aria-current", true);
    byId("jobs").tBodies[0].replaceChildren(...this.rows.values());
    const [first, last, some, all] = [page * PAGE + 1, page * PAGE + shown.length, count, this.all].map((x) =>
      x.toLocaleString("en"),
    );
    const total = count < this.all ? `${some} of ${all} match` : `${all} in all`;
    byId("count").textContent = count > PAGE ? `${total}; rows ${first} to ${last}` : total;
    byId("pages").hidden = count <= PAGE;
    byId("back").disabled = page === 0;
    byId("on").disabled = (page + 1) * PAGE >= count;
  }

  row(job) {
    const cells = this.columns.map(({ title, cells, figure }, k) => {
      const kind = `${figure ? "figure" : ""} ${title === "Late by" ? "tardy" : ""}`;
      const text = cells[job.place];
      const found = this.matches?.(job.words[k]) ? "found" : "";
      const content = k === NAME ? html("button", { title: `${text}: show in the chart` }, text) : text;
      return html("td", { class: `${kind} ${found}`, title: text }, content);
    });
    return html("tr", { "data-job": job.place }, ...cells);
  }

  choose(job) {
    this.rows.get(this.chosen)?.removeAttribute("aria-current");
    this.chosen = job;
    if (this.jobs.includes(job) && !this.rows.has(job)) this.turnTo(Math.floor(this.jobs.indexOf(job) / PAGE));
    this.rows.get(job)?.setAttribute("aria-current", true);
  }

  focus() {
    this.rows.get(this.chosen)?.querySelector("button").focus();
    this.rows.get(this.chosen)?.scrollIntoView({ block: "nearest" });
  }
}
