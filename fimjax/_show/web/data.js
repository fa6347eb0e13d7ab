// The page's data, which explorer.py writes, and what the reader has chosen.

let data;

const state = {
  level: null,
  channel: 0,
  focus: [], // the clusters that are shown, or none for all
  picked: null, // curves from the search or from a box on the map
  chosen: -1, // the curve that was clicked
  names: new Map(), // by node of the tree, so that a name holds at every level with that cluster
  marks: new Map(), // classes, by id
};

async function readData() {
  const text = atob(byId("data").textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  data = await new Response(stream).json();
  for (const own of [data, ...data.levels]) own.x = new Float64Array(own.x);
  data.every = data.ids.map((_, i) => i);
  data.unusual = new Set(data.unusual);
}

function unpacked([low, step, counts]) {
  return new Float64Array(counts).map((count) => (count < 0 ? NaN : low + step * count));
}

/** Return the times at which a curve was seen in the chosen channel, and its values. */
function curveOf(i) {
  const values = unpacked(data.lines[i * data.channels.length + state.channel]);
  const seen = (_, j) => !Number.isNaN(values[j]);
  return { x: data.x.filter(seen), y: values.filter(seen) };
}

/** Return a cluster's mean, both ends of its band, and the mean where many were seen. */
function meanOf(cluster) {
  const first = 4 * (cluster * data.channels.length + state.channel);
  return state.level.lines.slice(first, first + 4).map(unpacked);
}

function clusterOf(i) {
  return state.level.likeliest[0][i];
}

function byCluster(curves) {
  const members = state.level.clusters.map(() => []);
  for (const i of curves) members[clusterOf(i)].push(i);
  return members;
}

function chanceOf(i, rank = 0) {
  return (state.level.chances[rank]?.[i] ?? 0) / 1000;
}

function inFocus(cluster) {
  return state.focus.length === 0 || state.focus.includes(cluster);
}

function nameOf(cluster) {
  const own = state.level.clusters[cluster];
  return state.names.get(own.node) ?? own.name;
}

function titleOf(cluster) {
  return nameOf(cluster) ? `Cluster ${cluster} (${nameOf(cluster)})` : `Cluster ${cluster}`;
}

/** Return the curves that the reader has narrowed the view to. */
function shownCurves() {
  return state.picked ?? data.every.filter((i) => inFocus(clusterOf(i)));
}

function byId(id) {
  return document.getElementById(id);
}

/** Make an element. Text among its children is never read as markup. */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Return a cluster's number beside its colour, so that neither has to do alone. */
function badge(cluster) {
  const made = element("span", { className: "badge" }, String(cluster));
  made.style.borderColor = state.level.clusters[cluster].colour;
  return made;
}
