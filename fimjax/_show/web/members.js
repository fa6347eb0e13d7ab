// Single curves: what is known of one, and the lists that lead to them.

const LISTED = 8;
const CLOSE = 0.5; // the lead over the next cluster's probability, below which a curve is borderline
const MORE = 100; // that are added to a list at a time

function percent(share) {
  return `${(100 * share).toFixed(share < 0.01 || (share > 0.99 && share < 1) ? 1 : 0)}%`;
}

function facts(title, rows) {
  const cells = rows.flatMap(([name, text]) => [
    element("dt", {}, ...name),
    element("dd", {}, text),
  ]);
  return [element("h3", {}, title), element("dl", {}, ...cells)];
}

/** Describe a curve: its id, its likeliest clusters, and its context. */
function account(i) {
  const rows = [];
  state.level.likeliest.forEach((clusters, rank) => {
    const [cluster, chance] = [clusters[i], chanceOf(i, rank)];
    if (chance > 0)
      rows.push([
        [badge(cluster), nameOf(cluster) || `Cluster ${cluster}`],
        `${percent(chance)} likely`,
      ]);
  });
  if (data.unusual.has(i)) rows.push([["unusual"], `outlier score ${data.oddness[i]}`]);
  if (state.marks.has(data.ids[i])) rows.push([["marked as"], state.marks.get(data.ids[i])]);
  for (const [name, texts] of data.context) rows.push([[name], texts[i] || "missing"]);
  return facts(data.ids[i], rows);
}

/** Describe a cell of the calendar whose curve the page does not hold. */
function dayAccount(day) {
  const cluster = state.level.dayClusters[day];
  return facts(data.dayIds[day], [
    [[badge(cluster), nameOf(cluster) || `Cluster ${cluster}`], "not in the sample"],
  ]);
}

function memberButton(i) {
  const button = element("button", { onclick: () => choose(i) }, badge(clusterOf(i)), data.ids[i]);
  button.title = titleOf(clusterOf(i));
  button.onfocus = button.onpointerenter = () => point({ curve: i });
  button.onblur = button.onpointerleave = () => point(null);
  return button;
}

function memberList(name, curves) {
  const title = element("h3", {}, `${name} (${curves.length.toLocaleString("en")})`);
  const list = element("section", { ariaLabel: name }, title);
  const extend = (start, end) => {
    const buttons = curves.slice(start, end).map(memberButton);
    list.append(...buttons);
    if (end < curves.length) {
      const more = element("button", { className: "more" }, "Show more");
      more.onclick = () => {
        more.remove();
        extend(end, end + MORE).focus();
      };
      list.append(more);
    }
    return buttons[0];
  };
  extend(0, LISTED);
  return list;
}

function drawLists() {
  if (state.picked) return byId("members").replaceChildren(memberList("Found", state.picked));
  const members = shownCurves();
  const clusters = state.level.clusters.filter((_, j) => inFocus(j));
  const typical = [0, 1, 2].flatMap((rank) => clusters.flatMap((own) => own.typical[rank] ?? []));
  const lead = (i) => chanceOf(i) - chanceOf(i, 1);
  const borderline = members.filter((i) => lead(i) < CLOSE).sort((a, b) => lead(a) - lead(b));
  const unusual = members.filter((i) => data.unusual.has(i));
  unusual.sort((a, b) => data.oddness[b] - data.oddness[a]);
  byId("members").replaceChildren(
    memberList("Typical", typical),
    memberList("Borderline", borderline),
    memberList("Unusual", unusual),
  );
}

/** Return the curves whose ids hold some text, with an exact match first. */
function matches(text) {
  const wanted = text.toLowerCase();
  const found = data.every.filter((i) => data.ids[i].toLowerCase().includes(wanted));
  return found.sort((a, b) => (data.ids[b] === text) - (data.ids[a] === text));
}
