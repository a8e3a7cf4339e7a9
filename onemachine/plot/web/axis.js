// The axis of time: where a time lies, with the stops shown or folded away, and its ticks.

const DAY = 86400;
const CLOCK_STEPS = [1, 5, 15, 30, 60, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200];
const MONDAY = 4 * DAY; // The first one of 1970.
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

const clamp = (x, low, high) => Math.max(low, Math.min(x, high));

/** Return the first index below `count` that passes a test which all later ones pass too. */
function firstThat(count, passes) {
  let low = 0;
  while (low < count) {
    const middle = (low + count) >> 1;
    if (passes(middle)) count = middle;
    else low = middle + 1;
  }
  return low;
}

/** A "place" is a time, less the stops before it if those are folded. */
class Axis {
  constructor({ first, last, stops, calendar }, folded) {
    Object.assign(this, { stops, calendar, folded, cut: folded ? stops : [], lost: [0] });
    for (const [begin, end] of this.cut) this.lost.push(this.lost.at(-1) + end - begin);
    this.first = this.place(first);
    this.length = this.place(last) - this.first || 1;
  }

  place(time) {
    const k = firstThat(this.cut.length, (k) => this.cut[k][1] > time);
    return Math.min(time, this.cut[k]?.[0] ?? Infinity) - this.lost[k];
  }

  /** At a fold, this is the time at which work goes on. */
  time(place) {
    return place + this.lost[firstThat(this.cut.length, (k) => this.cut[k][0] - this.lost[k] > place)];
  }

  stopsWithin(from, to) {
    const index = (passes) => firstThat(this.stops.length, (k) => passes(this.stops[k]));
    return this.stops.slice(index(([, end]) => end > from), index(([begin]) => begin >= to));
  }

  /** Return the rows of [time, label] for days and for finer ticks, given the time in a pixel. */
  ticks(from, to, perPixel) {
    if (!this.calendar) return [[], this.numbers(from, to, perPixel)];
    const seconds = perPixel * this.calendar.unit;
    const step = CLOCK_STEPS.find((step) => step >= 48 * seconds);
    const days = DAY > 30 * seconds ? 1 : 7 * Math.ceil((90 * seconds) / (7 * DAY));
    const hour = (wall) => new Date(wall * 1000).toISOString().slice(11, step < 60 ? 19 : 16);
    const name = (wall) => this.dayName(wall, days > 1);
    const today = [from, name(this.wall(from))];
    return [
      [today, ...this.multiples(from, to, days * DAY, name, true)],
      step ? this.multiples(from, to, step, hour, false) : [],
    ];
  }

  numbers(from, to, perPixel) {
    const least = perPixel * Math.max(60, 9 * String(Math.round(to)).length);
    const power = 10 ** Math.floor(Math.log10(least));
    const step = power * [1, 2, 5, 10].find((k) => k * power >= least);
    return this.multiples(from, to, step, (x) => String(+x.toPrecision(15)), false);
  }

  wall(time) {
    const { unit, offsets } = this.calendar;
    return time * unit + (offsets.findLast(([since]) => since <= time) ?? offsets[0])[1];
  }

  dayName(wall, withYear) {
    const date = new Date(Math.round(wall) * 1000);
    if (!this.calendar.dated) {
      return `Day ${Math.floor(wall / DAY) - Math.floor(this.calendar.offsets[0][1] / DAY) + 1}`;
    }
    const day = `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
    return withYear ? `${day} ${date.getUTCFullYear()}` : `${WEEKDAYS[date.getUTCDay()]} ${day}`;
  }

  /** List the times when the wall clock shows a multiple of `step`. A fold keeps its last day. */
  multiples(from, to, step, label, areDays) {
    const { unit, offsets } = this.calendar ?? { unit: 1, offsets: [[from, 0]] };
    const found = [];
    const phase = this.calendar ? MONDAY : 0;
    offsets.forEach(([since, offset], k) => {
      const until = Math.min(to, (offsets[k + 1]?.[0] ?? Infinity) - 0.5 / unit);
      const count = (time) => (time * unit + offset - phase) / step;
      let next = Math.ceil(count(Math.max(from, since)) - 1e-9);
      // The limit ends the loop also where times are too large for `next` to grow.
      for (let tries = 0; next <= count(until) + 1e-9 && tries < 5000; tries++) {
        const wall = next * step + phase;
        const time = (wall - offset) / unit;
        const stop = this.cut[firstThat(this.cut.length, (k) => this.cut[k][1] > time + 1e-9)];
        const resumes = stop?.[0] <= time ? count(stop[1]) : next;
        const skipTo = areDays ? Math.floor(resumes + 1e-9) : Math.ceil(resumes - 1e-9);
        if (skipTo <= next) found.push([time, label(wall)]);
        next = Math.max(next + 1, skipTo);
      }
    });
    return found;
  }
}
