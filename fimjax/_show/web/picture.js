// What the pictures that answer the pointer share. Bokeh draws them.

const REACH = 12; // pixels from the pointer
const DELAY = 250; // milliseconds, for a picture that is out of view
const FAINT = 0xe2e2e2ff;

/** Return the clusters' colours as numbers, which Bokeh need not parse for each of many dots. */
function colours() {
  return state.level.clusters.map((own) => parseInt(`${own.colour.slice(1)}ff`, 16));
}

/** Bokeh would read a name such as $$x$$ as TeX. */
function asText(text) {
  return new (Bokeh.Models.get("PlainText"))({ text });
}

function setTicks(axis, ticks) {
  axis.ticker = new Bokeh.FixedTicker({ ticks: ticks.map(([at]) => at) });
  axis.major_label_overrides = new Map(ticks.map(([at, text]) => [at, asText(text)]));
}

/** Return the range of some lists of values, with a margin. It is never empty. */
function extent(lists, margin) {
  let [low, high] = [Infinity, -Infinity];
  for (const values of lists) {
    for (let j = 0; j < values.length; j++) {
      if (values[j] < low) low = values[j];
      if (values[j] > high) high = values[j];
    }
  }
  if (low > high) return [0, 1];
  const room = margin * (high - low) || 0.1 * Math.abs(high) || 1;
  return [low - room, high + room];
}

function setRange(range, [start, end]) {
  range.setv({ start, end, reset_start: start, reset_end: end });
}

/** A plot made of layers. A subclass can `draw`, `highlight`, and find the `nearest` curve. */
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

  numberLayer(y_offset = 0) {
    this.layer("numbers", "text", ["x", "y", "text"], {
      y_offset,
      text_align: "center",
      text_baseline: "middle",
      text_color: "black",
      text_font_size: "13px",
      background_fill_color: "white",
      background_fill_alpha: 0.85,
      padding: [0, 2],
    });
  }

  fill(name, rows) {
    const source = this.sources[name];
    if (rows.length === 0 && source.get_length() === 0) return;
    const columns = Object.keys(source.data).map((key) => {
      const values = rows.map((row) => row[key]);
      // Bokeh looks through every item of an ordinary array, but not of a typed one.
      return [key, typeof values[0] === "number" ? new Float64Array(values) : values];
    });
    source.setv({ data: Object.fromEntries(columns) }, { check_eq: false });
  }

  /** Draw now if the picture is in view. Otherwise let what is in view go first. */
  redraw() {
    const box = this.holder.getBoundingClientRect();
    const draw = () => {
      clearTimeout(this.waiting);
      this.waiting = null;
      this.draw();
    };
    if (!this.view || (box.bottom > 0 && box.top < innerHeight)) draw();
    else this.waiting ??= setTimeout(draw, DELAY);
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
