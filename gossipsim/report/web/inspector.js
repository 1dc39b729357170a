// One node's own state, memory and recent messages, in each run on show.

const RECENT_MESSAGES = 6;

const valueText = (value) => (Array.isArray(value) ? `(${value.map(valueText).join(", ")})` : String(value ?? "–"));

const tableOf = (className, rows, head = null) =>
  html(
    "table",
    { class: className },
    head && html("thead", {}, html("tr", {}, head.map((text, k) => html("th", { class: k ? "number" : "" }, text)))),
    html("tbody", {}, rows.map((row) => html("tr", {}, row.map((text, k) => html("td", { class: k ? "number" : "" }, text))))),
  );

function recentMessages(recording, node, time) {
  if (time > recording.detailEnd) {
    return html("p", { class: "caption" }, `Single messages are shown for the first ${short(recording.detailEnd)} s.`);
  }
  const seen = recording.messages.filter((m) => (m.from === node && m.sent <= time) || (m.to === node && m.ends <= time));
  const lines = seen.slice(-RECENT_MESSAGES).reverse().map((message) => {
    const { ids } = recording.graph;
    const route = message.from === node ? `to ${ids[message.to]}` : `from ${ids[message.from]}`;
    const content = Object.entries(message.payload).map(([name, value]) => `${name} ${valueText(value)}`).join(", ");
    const fate = message.ends > time ? "on its way" : { lost: "lost", unheard: "lost", duplicate: "duplicate" }[message.fate];
    const why = fate === "lost" && recording.graph.changing && message.why ? `: ${message.why}` : "";
    const text = `${message.sent.toFixed(3)} s  ${message.kind} ${route}${content && `: ${content}`}${fate ? ` (${fate}${why})` : ""}`;
    return html("div", { class: fate === "lost" ? "lost" : "" }, text);
  });
  return html("div", { class: "messages" }, lines.length ? lines : "None yet.");
}

// On a changing graph. A snapshot may be older than `reach`, so the times of the meetings count where they are known.
function neighbourLines({ met, met_at, graph: { ids, one_way } }, reach, node, count) {
  const known = met[node].slice(0, met_at ? countUpTo(met_at[node], reach.time) : count);
  const line = (title, test) => html("p", { class: "neighbours" }, `${title}: ${known.filter(test).map((other) => ids[other]).join(", ") || "none"}`);
  const near = one_way
    ? [line("It reaches", (other) => reach.reaches(node, other)), line("It hears", (other) => reach.reaches(other, node))]
    : [line("In range", (other) => reach.joins(node, other))];
  return [html("h3", {}, `Neighbours: ${known.length} met so far`), ...near, line("Out of range", (other) => !reach.joins(node, other))];
}

function nodeReport(recording, network, reach, node, colour) {
  const state = network.states[node];
  const status = network.dead.has(node) ? " (dead)" : network.away.has(node) ? " (not yet joined)" : network.down.has(node) ? " (asleep)" : network.liars.has(node) ? " (a liar)" : "";
  const records = recording.recordsIn(state, node);
  const links = records.flatMap(([neighbour, values]) => (values ? [[recording.graph.ids[neighbour], ...values.map(valueText)]] : []));
  const unrecorded = recording.link_fields.length ? records.length - links.length : 0;
  const linkTable = tableOf("links", links, ["neighbour", ...recording.link_fields]);
  return html(
    "section",
    { style: `border-color:${colour}` },
    html("strong", {}, recording.title + status),
    recording.estimates === false ? null : tableOf("estimate", [
      [recording.outliers.includes(node) ? "datum (an outlier)" : "datum", valueText(state.datum ?? recording.data[node])],
      ["estimate", valueText(state.estimate)],
      ...(recording.no_problem ? [] : [[recording.errorName, short(state.error)]]),
      ["ticks a second", short(recording.rates[node])],
    ]),
    reach ? neighbourLines(recording, reach, node, records.length) : null,
    html("h3", {}, "State"),
    tableOf("state", recording.fields.map((name, k) => [name, valueText(state.own[k])])),
    links.length ? linkTable : null,
    reach && unrecorded ? html("p", { class: "caption" }, `It holds as much for ${unrecorded} more, which were out of range and are not shown.`) : null,
    html("h3", {}, "Memory"),
    tableOf("memory", [
      [reach ? `variables, with ${records.length} met` : `variables, at degree ${records.length}`, counted(state.floats, "float")],
      ...recording.memory.map(([name, bytes]) => [name, `${bytes[node]} B`]),
    ]),
    html("h3", {}, "Recent messages"),
    recentMessages(recording, node, network.time),
  );
}
