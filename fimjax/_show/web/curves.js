// The picture of the clusters' means, and of some members.

const DASHES = { "-": [], "--": [7, 4], ":": [2, 3], "-.": [7, 3, 2, 3] };
const MEMBERS = 60; // lines in the picture of the curves
const BANDED = 3; // with more clusters, their bands would hide their means
const VISITS = 20; // up to which a curve's values are dotted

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
    this.layer("means", "multi_line", [...line, "line_dash", "line_alpha"], { line_width: 2.5 });
    this.numberLayer();
    const black = { color: "black", level: "overlay" };
    this.layer("pointed", "multi_line", ["xs", "ys"], { ...black, line_width: 1.6 });
    this.layer("visits", "scatter", ["x", "y"], { ...black, size: 4 });
    this.plot.yaxes[0].formatter.power_limit_high = 9;
    this.plot.xaxis.axis_label = asText(data.axis.title);
    if (data.axis.ticks.length) setTicks(this.plot.xaxis, data.axis.ticks);
    this.turnTo(0);
  }

  /** Small clusters get as many lines as large ones. */
  someMembers(clusters) {
    if (state.picked) return spread(state.picked, MEMBERS);
    const each = Math.ceil(MEMBERS / clusters.length);
    const members = byCluster(data.every);
    return spread(
      clusters.flatMap((j) => spread(members[j], each)),
      MEMBERS,
    );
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
      if (wellSeen.some(Number.isNaN)) means.push({ ...line, ys: mean, line_alpha: 0.3 });
      means.push({ ...line, ys: wellSeen, line_alpha: 1 });
      this.usual.push(extent([mean], 0.4));
      if (clusters.length <= BANDED) {
        this.usual.push(extent([low, high], 0.15));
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
    this.fit();
  }

  turnTo(channel) {
    state.channel = channel;
    this.plot.yaxis.axis_label = asText(data.channels[channel]);
  }

  /** Fit the axes to the means, the bands and to the curves asked for. Other wild members may leave them. */
  fit() {
    const asked = state.picked ? this.members.map((own) => own.ys) : [];
    const chosen = state.chosen < 0 ? [] : curveOf(state.chosen).y;
    const [low, high] = extent(this.usual, 0.001);
    const lines = [...this.members.map((own) => own.ys), ...this.sources.means.data.ys];
    const inside = extent(lines, 1e-6).map((end) => Math.min(Math.max(end, low), high));
    setRange(this.plot.x_range, data.axis.limits);
    setRange(this.plot.y_range, extent([inside, ...asked, chosen], 0.04));
  }

  highlight(curves) {
    const lines = curves.map(curveOf);
    const sparse = lines.filter((own) => own.x.length <= VISITS);
    this.fill(
      "pointed",
      lines.map((own) => ({ xs: own.x, ys: own.y })),
    );
    this.fill(
      "visits",
      sparse.flatMap((own) => [...own.x].map((x, j) => ({ x, y: own.y[j] }))),
    );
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
