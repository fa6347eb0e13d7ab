// What each action of the reader changes, and the start of the page.

const PARTS = ["answer", "findings"]; // the elements that hold a level's own markup
const pictures = {};
let pointed = -1;

function highlight() {
  const curves = [...new Set([state.chosen, pointed])].filter((i) => i >= 0);
  for (const picture of Object.values(pictures)) picture.highlight(curves);
}

/** Show a curve in every picture, and if the pointer found it, say beside that which it is. */
function point(found, event) {
  const tip = byId("tip");
  tip.hidden = !(found && event);
  if (!tip.hidden) {
    tip.replaceChildren(...(found.curve < 0 ? dayAccount(found.day) : account(found.curve)));
    const beside = (at, size, room) =>
      Math.max(at + size + 20 < room ? at + 16 : at - size - 16, 0);
    tip.style.left = `${beside(event.clientX, tip.offsetWidth, innerWidth)}px`;
    tip.style.top = `${beside(event.clientY, tip.offsetHeight, innerHeight)}px`;
  }
  if (pointed === (found?.curve ?? -1)) return;
  pointed = found?.curve ?? -1;
  highlight();
}

function choose(curve) {
  state.chosen = curve;
  byId("marking").hidden = false;
  byId("class").value = state.marks.get(data.ids[curve]) ?? nameOf(clusterOf(curve));
  drawNames();
  pictures.curves.fit();
  highlight();
}

function drawChips() {
  const chip = (clusters, ...content) => {
    const pressed = clusters.length ? state.focus.includes(clusters[0]) : !state.focus.length;
    const button = element("button", { ariaPressed: pressed && !state.picked }, ...content);
    button.onclick = () => {
      const place = [...byId("chips").children].indexOf(button);
      focusOn(clusters);
      byId("chips").children[place].focus();
    };
    return button;
  };
  const many = state.level.clusters.length > 12;
  const chips = state.level.clusters.map((_, j) =>
    chip([j], badge(j), nameOf(j) || (many ? "" : `Cluster ${j}`)),
  );
  byId("chips").replaceChildren(chip([], "All"), ...chips);
}

/** Write all the text that holds the reader's names or marks. */
function drawNames() {
  document.querySelectorAll(".card .name").forEach((own, j) => (own.textContent = titleOf(j)));
  if (state.chosen >= 0) byId("detail").replaceChildren(...account(state.chosen));
  drawChips();
  drawMarks();
}

function drawCurves() {
  drawLists();
  drawNames();
  for (const picture of Object.values(pictures)) picture.redraw();
  highlight();
}

function focusOn(clusters) {
  Object.assign(state, { focus: clusters, picked: null });
  byId("search").value = "";
  drawCurves();
}

function pick(curves) {
  Object.assign(state, { focus: [], picked: curves });
  drawCurves();
}

function commandFor(k) {
  return `fimjax cut result.npz --clusters ${k}`;
}

/** Go to the level at which a cluster splits, and show its two sides. */
function openCluster(cluster) {
  const k = state.level.clusters[cluster].opensAt;
  if (!data.levels.some((level) => level.k === k)) {
    byId("beyond").textContent =
      `Cluster ${cluster} splits at ${k} clusters, which this page does not hold. ` +
      `For a report of that level, run: ${commandFor(k)} --out ${k}-clusters`;
    return byId("beyond").scrollIntoView({ block: "nearest" });
  }
  setLevel(k, [2 * k - 3, 2 * k - 2]); // the nodes that the split makes
  const sides = state.focus.map((j) => document.querySelectorAll(".card")[j]);
  sides.forEach((card) => card.classList.add("sided"));
  sides[0]?.querySelector(".show").focus();
}

function wireCard(card, cluster) {
  const naming = card.querySelector(".naming");
  naming.value = nameOf(cluster);
  naming.onchange = () => {
    rename(cluster, naming.value.trim());
    drawNames();
  };
  card.querySelector(".show").onclick = () => {
    byId("explore").scrollIntoView();
    focusOn([cluster]);
    byId("chips").children[cluster + 1].focus({ preventScroll: true });
  };
  card.querySelector(".open")?.addEventListener("click", () => openCluster(cluster));
}

/** Show a level of the tree, with the clusters that are some `nodes` in focus. */
function setLevel(k, nodes = []) {
  const level = data.levels.find((own) => own.k === k);
  if (state.level) PARTS.forEach((id) => (byId(id).innerHTML = level.html[id]));
  else level.html = Object.fromEntries(PARTS.map((id) => [id, byId(id).innerHTML]));
  state.level = level;
  state.focus = [...level.clusters.keys()].filter((j) => nodes.includes(level.clusters[j].node));
  if (nodes.length) state.picked = null;
  document.title = document.querySelector("h1").textContent = level.headline;
  document.querySelectorAll("[name=level]").forEach((own) => (own.checked = +own.value === k));
  document.querySelectorAll("#command, #labels-command").forEach((own) => {
    own.textContent = commandFor(k);
  });
  byId("beyond")?.replaceChildren();
  byId("fixed").hidden = k === data.k;
  document.querySelectorAll(".card").forEach(wireCard);
  drawCurves();
}

function wireSelect(select, names, change) {
  select.append(...names.map((name) => element("option", {}, name)));
  select.hidden = names.length < 2;
  select.onchange = () => {
    change(select.selectedIndex);
    drawCurves();
  };
}

function wireControls() {
  byId("levels")?.addEventListener("change", (event) => setLevel(+event.target.value));
  wireSelect(byId("channel"), data.channels, (channel) => pictures.curves.turnTo(channel));
  if (pictures.calendar) {
    const titles = data.calendars.map((own) => own.title);
    wireSelect(byId("series"), titles, (page) => pictures.calendar.turnTo(page));
  }
  byId("search").oninput = ({ target }) => {
    const text = target.value.trim();
    pick(text ? matches(text) : null);
    const [first, second] = state.picked ?? [];
    if (first !== undefined && (second === undefined || data.ids[first] === text)) choose(first);
  };
  byId("marking").onsubmit = (event) => {
    event.preventDefault();
    const name = byId("class").value.trim();
    if (name) state.marks.set(data.ids[state.chosen], name);
    drawNames();
  };
  byId("save-labels")?.addEventListener("click", saveLabels);
  byId("save-known").onclick = saveKnown;
}

async function start() {
  Bokeh.logger.set_level("warn");
  await readData();
  state.marks = new Map(data.known);
  document.documentElement.classList.add("explorable");
  pictures.curves = new Curves();
  pictures.map = new CurveMap();
  if (data.calendars.length) pictures.calendar = new Calendar();
  wireControls();
  setLevel(data.k);
  await Promise.all(Object.values(pictures).map((picture) => picture.show()));
  document.documentElement.classList.add("ready");
}

start();
