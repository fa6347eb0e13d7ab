// The map, on which each curve is a dot.

// Each shape's name, and the size at which it looks as large as a circle.
const MARKERS = {
  o: ["circle", 1],
  s: ["square", 0.9],
  "^": ["triangle", 1.4],
  D: ["diamond", 1.6],
  v: ["inverted_triangle", 1.4],
};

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
    this.numberLayer(-12); // above the dot of a cluster of one
    const ring = { size: 14, fill_color: null, line_color: "black", line_width: 2 };
    this.layer("pointed", "scatter", ["x", "y"], { ...ring, level: "overlay" });
    this.plot.axis.visible = false;
    this.plot.grid.visible = false;
    this.plot.outline_line_color = "#ccc";
    this.plot.toolbar.tools[0].renderers = [dots];
    setRange(this.plot.x_range, extent([data.places[0]], 0.04));
    setRange(this.plot.y_range, extent([data.places[1]], 0.08));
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
    const paints = colours();
    const dots = this.shown.map((i) => {
      const [marker, scale] = MARKERS[looks[clusterOf(i)].marker];
      const { x, y } = this.place(i);
      return { x, y, fill_color: paints[clusterOf(i)], marker, size: scale * this.size };
    });
    const numbers = byCluster(this.shown).flatMap((own, j) => {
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
