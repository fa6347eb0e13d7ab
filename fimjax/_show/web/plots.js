// The pictures that answer the pointer, drawn by Bokeh: the curves, the map and the calendar.

const DASHES = { "-": [], "--": [7, 4], ":": [2, 3], "-.": [7, 3, 2, 3] };
// Each shape's name, and the size at which it looks as large as a circle.
const MARKERS = {
  o: ["circle", 1],
  s: ["square", 0.9],
  "^": ["triangle", 1.4],
  D: ["diamond", 1.6],
  v: ["inverted_triangle", 1.4],
};
const MEMBERS = 60; // lines in the picture of the curves
const BANDED = 3; // with more clusters, their bands would hide their means
const VISITS = 20; // up to which a curve's values are dotted
const REACH = 12; // pixels from the pointer
const CELL = 0.92; // the side of a day in the calendar
const FAINT = "#e2e2e2";

/** Bokeh would read a name such as $$x$$ as TeX. */
function plain(text) {
  return new (Bokeh.Models.get("PlainText"))({ text });
}

function setTicks(axis, ticks) {
  axis.ticker = new Bokeh.FixedTicker({ ticks: ticks.map(([at]) => at) });
  axis.major_label_overrides = new Map(ticks.map(([at, text]) => [at, plain(text)]));
}

function extent(values, margin) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  if (low > high) return [0, 1];
  const room = margin * (high - low) || 0.1 * Math.abs(high) || 1;
  return [low - room, high + room];
}

function setRange(range, [start, end]) {
  range.setv({ start, end, reset_start: start, reset_end: end });
}

/** A plot made of layers. A subclass has `nearest(x, y)`, which finds the curve at some pixels. */
class Picture {
  constructor(id, tools) {
    this.holder = byId(id);
    this.sources = {};
    this.plot = Bokeh.Plotting.figure({
      sizing_mode: "stretch_both",
      x_range: [0, 1],
      y_range: [0, 1],
      tools,
      toolbar_location: tools.length ? "right" : null,
      outline_line_color: null,
    });
    // On a touch screen, a finger must still scroll the page.
    const drag = matchMedia("(pointer: coarse)").matches ? null : this.plot.toolbar.tools[0];
    this.plot.toolbar.setv({ logo: null, active_drag: drag ?? null });
    this.plot.xgrid.visible = false;
    for (const axis of [...this.plot.xaxes, ...this.plot.yaxes]) {
      axis.setv({ axis_label_text_font_style: "normal", minor_tick_line_color: null });
    }
  }

  /** Add a glyph whose `columns` come from rows of data, and whose other properties are fixed. */
  layer(name, glyph, columns, fixed = {}) {
    const data = Object.fromEntries(columns.map((column) => [column, []]));
    const fields = Object.fromEntries(columns.map((field) => [field, { field }]));
    this.sources[name] = new Bokeh.ColumnDataSource({ data, name: `${this.holder.id} ${name}` });
    return this.plot[glyph]({ source: this.sources[name], ...fields, ...fixed });
  }

  numberLayer() {
    const look = { text_align: "center", text_baseline: "middle", text_font_size: "13px" };
    const box = { background_fill_color: "white", background_fill_alpha: 0.85, padding: [0, 2] };
    this.layer("numbers", "text", ["x", "y", "text"], { ...look, ...box, text_color: "black" });
  }

  fill(name, rows) {
    const source = this.sources[name];
    const columns = Object.keys(source.data).map((key) => [key, rows.map((row) => row[key])]);
    source.data = Object.fromEntries(columns);
  }

  async show() {
    this.view = await Bokeh.Plotting.show(this.plot, this.holder);
    const find = (event) => {
      const box = this.view.el.getBoundingClientRect();
      const [x, y] = [event.clientX - box.left, event.clientY - box.top];
      return this.view.frame.bbox.contains(x, y) ? this.nearest(x, y) : null;
    };
    let pressed = null;
    this.holder.onpointermove = (event) => point(event.buttons ? null : find(event), event);
    this.holder.onpointerleave = () => point(null);
    this.holder.onpointerdown = (event) => (pressed = event);
    this.holder.onpointerup = (event) => {
      const still = Math.hypot(event.x - pressed?.x, event.y - pressed?.y) < 5;
      const found = still ? find(event) : null;
      if (found?.curve >= 0) choose(found.curve);
    };
  }

  /** Return the place of the point nearest to some pixels, or -1 if none is within reach. */
  nearestPoint(xs, ys, x, y, allowed = () => true) {
    const across = this.view.frame.x_scale.v_compute(xs);
    const down = this.view.frame.y_scale.v_compute(ys);
    let [best, least] = [-1, REACH];
    for (let i = 0; i < xs.length; i++) {
      const distance = Math.hypot(across[i] - x, down[i] - y);
      if (distance < least && allowed(i)) [best, least] = [i, distance];
    }
    return best;
  }
}

/** Return evenly spaced items, at most `count`. */
function spread(items, count) {
  const kept = Math.min(count, items.length);
  return Array.from({ length: kept }, (_, j) => items[Math.floor((j * items.length) / kept)]);
}

/** Return the outlines of a band, one for each stretch in which it is unbroken. */
function bandPieces(x, low, high) {
  const runs = [[]];
  x.forEach((_, j) => (Number.isNaN(low[j] + high[j]) ? runs.push([]) : runs.at(-1).push(j)));
  return runs
    .filter((run) => run.length > 1)
    .map((run) => {
      const back = [...run].reverse();
      const ys = [...run.map((j) => low[j]), ...back.map((j) => high[j])];
      return { xs: [...run, ...back].map((j) => x[j]), ys };
    });
}

function distanceToLine(xs, ys, x, y) {
  let least = Math.hypot(xs[0] - x, ys[0] - y);
  for (let j = 1; j < xs.length; j++) {
    if (xs[j] < x - REACH || xs[j - 1] > x + REACH) continue;
    const [dx, dy] = [xs[j] - xs[j - 1], ys[j] - ys[j - 1]];
    const along = ((x - xs[j - 1]) * dx + (y - ys[j - 1]) * dy) / (dx * dx + dy * dy || 1);
    const share = Math.min(Math.max(along, 0), 1);
    least = Math.min(least, Math.hypot(xs[j - 1] + share * dx - x, ys[j - 1] + share * dy - y));
  }
  return least;
}

class Curves extends Picture {
  constructor() {
    super("curves", ["box_zoom", "reset"]);
    const line = ["xs", "ys", "line_color"];
    this.layer("bands", "patches", ["xs", "ys", "fill_color"], { fill_alpha: 0.14, line_width: 0 });
    this.layer("members", "multi_line", line, { line_alpha: 0.35, line_width: 0.8 });
    this.layer("means", "multi_line", [...line, "line_dash", "line_alpha"], { line_width: 3 });
    this.numberLayer();
    const black = { color: "black", level: "overlay" };
    this.layer("pointed", "multi_line", ["xs", "ys"], { ...black, line_width: 1.6 });
    this.layer("visits", "scatter", ["x", "y"], { ...black, size: 4 });
    this.plot.xaxis.axis_label = plain(data.axis.title);
    if (data.axis.ticks.length) setTicks(this.plot.xaxis, data.axis.ticks);
  }

  /** Small clusters get as many lines as large ones. */
  someMembers(clusters) {
    if (state.picked) return spread(state.picked, MEMBERS);
    const each = Math.ceil(MEMBERS / clusters.length);
    return clusters.flatMap((j) => spread(data.every.filter((i) => clusterOf(i) === j), each));
  }

  draw() {
    const { x, clusters: looks } = state.level;
    const clusters = [...looks.keys()].filter(inFocus);
    const [bands, means, numbers] = [[], [], []];
    this.usual = [];
    clusters.forEach((j, place) => {
      const [mean, low, high, wellSeen] = meanOf(j);
      const { colour, dashes } = looks[j];
      const line = { xs: x, line_color: colour, line_dash: DASHES[dashes] };
      means.push({ ...line, ys: mean, line_alpha: 0.3 }, { ...line, ys: wellSeen, line_alpha: 1 });
      this.usual.push(...extent(mean, 0.4));
      if (clusters.length <= BANDED) {
        this.usual.push(...extent([...low, ...high], 0.15));
        bands.push(...bandPieces(x, low, high).map((own) => ({ ...own, fill_color: colour })));
      }
      const seen = [...x.keys()].filter((at) => !Number.isNaN(wellSeen[at]));
      const at = seen[Math.floor(seen.length * (0.1 + 0.8 * ((0.5 + 0.618 * place) % 1)))];
      if (at !== undefined) numbers.push({ x: x[at], y: mean[at], text: String(j) });
    });
    this.members = this.someMembers(clusters).map((curve) => {
      const { x: xs, y: ys } = curveOf(curve);
      return { curve, xs, ys, line_color: looks[clusterOf(curve)].colour };
    });
    this.fill("bands", bands);
    this.fill("members", this.members);
    this.fill("means", means);
    this.fill("numbers", looks.length > 1 ? numbers : []);
    this.plot.yaxis.axis_label = plain(data.channels[state.channel]);
    this.fit();
  }

  /** Fit the axes to the means, the bands and to the curves asked for. Other wild members may leave them. */
  fit() {
    const asked = state.picked ? this.members.flatMap((own) => own.ys) : [];
    const chosen = state.chosen < 0 ? [] : curveOf(state.chosen).y;
    const [low, high] = extent(this.usual, 0.001);
    const members = this.members.flatMap((own) => own.ys);
    const inside = [...members, ...this.sources.means.data.ys.flat()].map((value) =>
      Math.min(Math.max(value, low), high),
    );
    setRange(this.plot.x_range, data.axis.limits);
    setRange(this.plot.y_range, extent([...inside, ...asked, ...chosen], 0.04));
  }

  highlight(curves) {
    const lines = curves.map(curveOf);
    const sparse = lines.filter((own) => own.x.length <= VISITS);
    this.fill("pointed", lines.map((own) => ({ xs: own.x, ys: own.y })));
    this.fill("visits", sparse.flatMap((own) => own.x.map((x, j) => ({ x, y: own.y[j] }))));
  }

  nearest(x, y) {
    const { x_scale, y_scale } = this.view.frame;
    let [best, least] = [null, REACH];
    for (const own of this.members) {
      const distance = distanceToLine(x_scale.v_compute(own.xs), y_scale.v_compute(own.ys), x, y);
      if (distance < least) [best, least] = [{ curve: own.curve }, distance];
    }
    return best;
  }
}

function median(values) {
  return Float64Array.from(values).sort()[values.length >> 1];
}

class CurveMap extends Picture {
  constructor() {
    super("map", ["box_select", "box_zoom", "reset"]);
    this.size = data.ids.length > 2000 ? 3.5 : data.ids.length > 300 ? 5 : 7;
    const look = { line_color: null };
    this.layer("others", "scatter", ["x", "y"], { ...look, size: this.size, fill_color: FAINT });
    const columns = ["x", "y", "fill_color", "marker", "size"];
    const dots = this.layer("dots", "scatter", columns, { ...look, fill_alpha: 0.7 });
    this.numberLayer();
    const ring = { size: 14, fill_color: null, line_color: "black", line_width: 2 };
    this.layer("pointed", "scatter", ["x", "y"], { ...ring, level: "overlay" });
    this.plot.axis.visible = false;
    this.plot.grid.visible = false;
    this.plot.outline_line_color = "#ccc";
    this.plot.toolbar.tools[0].renderers = [dots];
    setRange(this.plot.x_range, extent(data.places[0], 0.04));
    setRange(this.plot.y_range, extent(data.places[1], 0.04));
    const { selected } = this.sources.dots;
    selected.properties.indices.change.connect(() => {
      const curves = Array.from(selected.indices, (j) => this.shown[j]);
      if (curves.length) setTimeout(() => pick(curves));
    });
  }

  place(curve) {
    return { x: data.places[0][curve], y: data.places[1][curve] };
  }

  draw() {
    const looks = state.level.clusters;
    this.shown = shownCurves();
    this.isShown = new Set(this.shown);
    const byCluster = looks.map(() => []);
    const dots = this.shown.map((i) => {
      const look = looks[clusterOf(i)];
      const [marker, scale] = MARKERS[look.marker];
      byCluster[clusterOf(i)].push(i);
      const { x, y } = this.place(i);
      return { x, y, fill_color: look.colour, marker, size: scale * this.size };
    });
    const numbers = byCluster.flatMap((own, j) => {
      const [x, y] = data.places.map((side) => median(own.map((i) => side[i])));
      return own.length && looks.length > 1 && !state.picked ? [{ x, y, text: String(j) }] : [];
    });
    this.sources.dots.selected.indices = [];
    this.fill("others", data.every.filter((i) => !this.isShown.has(i)).map(this.place));
    this.fill("dots", dots);
    this.fill("numbers", numbers);
  }

  highlight(curves) {
    this.fill("pointed", curves.map(this.place));
  }

  /** A faint dot counts only where no coloured one is near. */
  nearest(x, y) {
    const shown = this.nearestPoint(...data.places, x, y, (i) => this.isShown.has(i));
    const curve = shown < 0 ? this.nearestPoint(...data.places, x, y) : shown;
    return curve < 0 ? null : { curve };
  }
}

class Calendar extends Picture {
  constructor() {
    super("calendar", []);
    const sides = ["left", "right", "top", "bottom"];
    this.layer("days", "quad", [...sides, "fill_color"], { line_color: null });
    const ring = { size: 16, fill_color: null, line_color: "black", line_width: 2 };
    this.layer("pointed", "scatter", ["x", "y"], { ...ring, level: "overlay" });
    this.plot.grid.visible = false;
    this.plot.axis.axis_line_color = null;
    this.plot.yaxis.major_tick_line_color = null;
    this.turnTo(0);
  }

  turnTo(page) {
    const own = (this.page = data.calendars[page]);
    const rows = [...own.y, ...own.strips.map(([at]) => at)];
    const [top, bottom] = extent(rows.flatMap((y) => [y - 0.6, y + 0.6]), 0.001);
    this.holder.style.height = `${40 + Math.min(16 * (bottom - top), 620)}px`;
    setTicks(this.plot.xaxis, own.times);
    setTicks(this.plot.yaxis, own.strips.map(([at, name]) => [at, name.slice(0, 20)]));
    setRange(this.plot.x_range, extent(own.x.flatMap((x) => [x - 0.6, x + 0.6]), 0.001));
    setRange(this.plot.y_range, [bottom, top]);
  }

  draw() {
    const { days, x, y } = this.page;
    const picked = state.picked && new Set(state.picked);
    const cells = days.map((day, j) => {
      const cluster = state.level.dayClusters[day];
      const shown = picked ? picked.has(data.dayCurves[day]) : inFocus(cluster);
      const fill_color = shown ? state.level.clusters[cluster].colour : FAINT;
      const [left, top] = [x[j] - CELL / 2, y[j] - CELL / 2];
      return { left, right: left + CELL, top, bottom: top + CELL, fill_color };
    });
    this.fill("days", cells);
  }

  highlight(curves) {
    const { days, x, y } = this.page;
    const places = curves.map((i) => days.findIndex((day) => data.dayCurves[day] === i));
    this.fill("pointed", places.filter((j) => j >= 0).map((j) => ({ x: x[j], y: y[j] })));
  }

  nearest(x, y) {
    const day = this.page.days[this.nearestPoint(this.page.x, this.page.y, x, y)];
    return day === undefined ? null : { curve: data.dayCurves[day], day };
  }
}
