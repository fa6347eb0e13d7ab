// The calendar, whose layout comes from _show/calendar.py.

const CELL = 0.92; // the side of a day in the calendar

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
    const [top, bottom] = extent(
      rows.map((y) => [y - 0.6, y + 0.6]),
      0.001,
    );
    this.holder.style.height = `${40 + Math.min(16 * (bottom - top), 620)}px`;
    setTicks(this.plot.xaxis, own.times);
    setTicks(
      this.plot.yaxis,
      own.strips.map(([at, name]) => [at, name.slice(0, 20)]),
    );
    setRange(
      this.plot.x_range,
      extent(
        own.x.map((x) => [x - 0.6, x + 0.6]),
        0.001,
      ),
    );
    setRange(this.plot.y_range, [bottom, top]);
  }

  draw() {
    const { days, x, y } = this.page;
    const paints = colours();
    const picked = state.picked && new Set(state.picked);
    const cells = days.map((day, j) => {
      const cluster = state.level.dayClusters[day];
      const shown = picked ? picked.has(data.dayCurves[day]) : inFocus(cluster);
      const fill_color = shown ? paints[cluster] : FAINT;
      const [left, top] = [x[j] - CELL / 2, y[j] - CELL / 2];
      return { left, right: left + CELL, top, bottom: top + CELL, fill_color };
    });
    this.fill("days", cells);
  }

  highlight(curves) {
    const { days, x, y } = this.page;
    const places = curves.map((i) => days.findIndex((day) => data.dayCurves[day] === i));
    this.fill(
      "pointed",
      places.filter((j) => j >= 0).map((j) => ({ x: x[j], y: y[j] })),
    );
  }

  nearest(x, y) {
    const day = this.page.days[this.nearestPoint(this.page.x, this.page.y, x, y)];
    return day === undefined ? null : { curve: data.dayCurves[day], day };
  }
}
