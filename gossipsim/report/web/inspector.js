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
    const text = `${message.sent.toFixed(3)} s  ${message.kind} ${route}${content && `: ${content}`}${fate ? ` (${fate})` : ""}`;
    return html("div", { class: fate === "lost" ? "lost" : "" }, text);
  });
  return html("div", { class: "messages" }, lines.length ? lines : "None yet.");
}

function nodeReport(recording, network, node, colour) {
  const state = network.states[node];
  const status = network.dead.has(node) ? " (dead)" : network.away.has(node) ? " (not yet joined)" : network.down.has(node) ? " (asleep)" : network.liars.has(node) ? " (a liar)" : "";
  const neighbours = recording.neighbours[node];
  const floats = (count) => `${count} (${count * recording.float_bytes} bytes)`;
  const links = state.links.map((values, slot) => [recording.graph.ids[neighbours[slot]], ...values.map(valueText)]);
  const linkTable = tableOf("links", links, ["neighbour", ...recording.link_fields]);
  return html(
    "section",
    { style: `border-color:${colour}` },
    html("strong", {}, recording.title + status),
    tableOf("estimate", [
      [recording.outliers.includes(node) ? "datum (an outlier)" : "datum", valueText(state.datum ?? recording.data[node])],
      ["estimate", valueText(state.estimate)],
      [recording.errorName, short(state.error)],
      ["ticks a second", short(recording.rates[node])],
    ]),
    html("h3", {}, "State"),
    tableOf("state", recording.fields.map((name, k) => [name, valueText(state.own[k])])),
    links.length ? linkTable : null,
    html("h3", {}, "Memory, in floats"),
    tableOf("memory", [
      [`state, at degree ${neighbours.length}`, floats(state.floats)],
      ["protocol, at most", floats(recording.buffer_floats[node])],
      ["data", floats(recording.data_floats[node])],
    ]),
    html("h3", {}, "Recent messages"),
    recentMessages(recording, node, network.time),
  );
}
