// The reader's names and marks, and the files that carry them away.

// As in _cli/csv_output.py, text that a spreadsheet would run gets a leading apostrophe.
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$/;
const FORMULA = /(?:^|(?<=[;\t\r\n]))(?=[\s"]*[=+\-@＝＋－＠])|^(?=[\t\r])/g;
const SHOWN_MARKS = 60;

function csvCell(value) {
  const text = String(value);
  if (NUMBER.test(text)) return text;
  const safe = text.replace(FORMULA, "'");
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

function download(name, rows) {
  const text = rows.map((row) => row.map(csvCell).join(",") + "\n").join("");
  const signature = /[^\0-\x7f]/.test(text) ? "\ufeff" : ""; // Excel needs it to read UTF-8
  const href = URL.createObjectURL(new Blob([signature + text], { type: "text/csv" }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function saveLabels() {
  const head = ["id", "cluster", "name", "probability", "unusual", "outlier_score"];
  const rows = data.ids.map((id, i) => {
    const cluster = clusterOf(i);
    return [id, cluster, nameOf(cluster), chanceOf(i), +data.unusual.has(i), data.oddness[i]];
  });
  download(`labels-${state.level.k}.csv`, [head, ...rows]);
}

/** Return the curves that stand for a named cluster: its typical members, or else its surest. */
function standIns(cluster) {
  const { typical } = state.level.clusters[cluster];
  if (typical.length) return typical;
  const members = byCluster(data.every)[cluster];
  return members.sort((a, b) => chanceOf(b) - chanceOf(a)).slice(0, 3);
}

/** Return classes by id: those of the clusters named at this level, and the marks, which win. */
function knownClasses() {
  const known = new Map();
  state.level.clusters.forEach((own, j) => {
    const name = state.names.get(own.node);
    if (name) standIns(j).forEach((i) => known.set(data.ids[i], name));
  });
  return new Map([...known, ...state.marks]);
}

function saveKnown() {
  download("known.csv", [["id", "class"], ...knownClasses()]);
}

/** Marks that had the cluster's old name take the new one. */
function rename(cluster, name) {
  const own = state.level.clusters[cluster];
  const before = nameOf(cluster);
  if (name) state.names.set(own.node, name);
  else state.names.delete(own.node);
  for (const [id, given] of state.marks) {
    if (given === before && nameOf(cluster)) state.marks.set(id, nameOf(cluster));
  }
}

function drawMarks() {
  const known = knownClasses();
  const items = [...state.marks].slice(-SHOWN_MARKS).map(([id, name]) => {
    const button = element("button", { title: "Remove this mark" }, `${id}: ${name} ×`);
    button.onclick = () => {
      state.marks.delete(id);
      drawNames();
      byId("search").focus({ preventScroll: true });
    };
    return element("li", {}, button);
  });
  const earlier = state.marks.size - items.length;
  if (earlier) items.push(element("li", { className: "quiet" }, `and ${earlier} earlier marks`));
  byId("marks").replaceChildren(...items);
  byId("save-known").disabled = known.size === 0;
  const counts = new Map();
  for (const name of known.values()) counts.set(name, (counts.get(name) ?? 0) + 1);
  const parts = [...counts].map(([name, count]) => `${count} as ${name}`);
  byId("tally").textContent = parts.length ? `The file gives ${parts.join(", ")}.` : "";
  const options = [...counts.keys()].map((value) => element("option", { value }));
  byId("classes").replaceChildren(...options);
}
