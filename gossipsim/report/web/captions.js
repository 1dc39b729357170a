// A sentence for what has just happened in a run.

function listed(names, noun) {
  if (names.length > 4) return `${names.length} ${noun}s`;
  return `${noun}${names.length > 1 ? "s" : ""} ${new Intl.ListFormat("en").format(names)}`;
}

const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;

function changeCaption({ action, members, value }, { ids, changing }) {
  const nodes = () => listed(members.map((node) => ids[node]), "node");
  const links = () => listed(members.map(([one, other]) => `${ids[one]}–${ids[other]}`), changing && members.length > 4 ? "possible link" : "link");
  const [s, is] = members.length > 1 ? ["", "are"] : ["s", "is"];
  const words = {
    sleep: () => `${nodes()} fall${s} asleep`,
    wake: () => `${nodes()} wake${s}`,
    rouse: () => `${nodes()} wake${s}`,
    die: () => `${nodes()} die${s}`,
    reboot: () => `${nodes()} reboot${s}, and forget${s} all but the reading`,
    away: () => `${nodes()} ${is} yet to join`,
    join: () => `${nodes()} join${s}`,
    lie: () => `${nodes()} begin${s} to lie`,
    read: () => `${nodes()} now read${s} ${valueText(value)}`,
    cut: () => `${links()} ${is} cut`,
    heal: () => `${links()} work${s} again`,
    mend: () => `${links()} work${s} again`,
    lose: () => `whatever is in flight on ${links()} is lost`,
    "set loss": () => `the loss${members.length ? ` on ${links()}` : ""} is now ${short(100 * value)}%`,
  };
  return sentence(words[action]());
}

function rangeCaptions({ ranges, graph: { ids, one_way } }, time) {
  const words = [(s) => `come${s ? "s" : ""} into range`, (s) => `go${s ? "es" : ""} out of range`];
  return ranges.changeAt(time).flatMap((links, k) => {
    const names = links.map((ends) => ends.map((node) => ids[node]).join(one_way ? "→" : "–"));
    return links.length ? [sentence(`${listed(names, "link")} ${words[k](links.length === 1)}`)] : [];
  });
}

function sendingCaption({ from, to, kind, payload, broadcast }, { ids }, format) {
  const content = Object.entries(payload).slice(0, 2).map(([name, value]) => `${name} ${typeof value === "number" ? format(value) : "…"}`);
  const what = broadcast ? `broadcasts${kind === "BROADCAST" ? "" : ` ${kind}`}` : `sends node ${ids[to]} ${kind === "SEND" ? "a message" : kind}`;
  return `Node ${ids[from]} ${what}${content.length ? ` (${content.join(", ")})` : ""}.`;
}

function endingCaption({ from, to, kind, fate, why }, { ids }) {
  const what = `node ${ids[from]}'s ${kind === "SEND" ? "message" : kind}`;
  const words = {
    lost: `${what} to node ${ids[to]} is lost${why ? ` (${why})` : ""}`,
    unheard: `${what} is lost, as node ${ids[to]} is down`,
    duplicate: `node ${ids[to]} gets ${what} a second time`,
  };
  return sentence(words[fate] ?? `node ${ids[to]} gets ${what}`);
}

// The last moment up to `network.time` at which this run did anything, message by message.
function stepCaption(run, network, format) {
  const times = [...run.messages.flatMap((m) => [m.sent, m.ends]), ...run.moves.map(([when]) => when), ...run.timers.map((one) => one.arrived), ...run.changes.map((one) => one.time), ...run.linkTimes];
  const time = times.reduce((latest, one) => (one <= network.time && one > latest ? one : latest), -1);
  if (time < 0) return "Each node starts alone, with its own data.";
  const moved = run.moves.filter(([when]) => when === time).flatMap(([, to, ...estimates]) => {
    const [was, is] = estimates.map((estimate) => format(firstOf(estimate)));
    return was === is ? [] : [`Node ${run.graph.ids[to]} moves from ${was} to ${is}.`];
  });
  const [ended] = run.messages.filter((m) => m.ends === time).sort((a, b) => isLost(b) - isLost(a));
  const sent = run.messages.find((m) => m.sent === time);
  const sentences = [
    ...run.changes.filter((change) => change.time === time && !(change.action === "lose" && ended)).map((change) => changeCaption(change, run.graph)),
    ...(run.linkTimes.includes(time) ? rangeCaptions(run, time) : []),
    ...run.timers.filter((one) => one.arrived === time).map(({ to, payload }) => `Node ${run.graph.ids[to]}'s timer ${valueText(payload.name)} rings.`),
    ended && endingCaption(ended, run.graph),
    moved[0],
    sent && sent !== ended && sendingCaption(sent, run.graph, format),
  ];
  return sentences.filter(Boolean).slice(0, 3).join(" ") || "A node updates its own variables.";
}

// The faults of the latest moment, if that was within `memory` seconds, and where the estimates lie.
function overviewCaption(run, network, format, memory) {
  const past = run.changes.filter(({ time }) => time <= network.time && time >= network.time - memory);
  const faults = past.filter(({ time }) => time === past.at(-1).time).slice(-2).map((change) => changeCaption(change, run.graph));
  const [low, high] = network.span.map((end) => format(+end));
  let spread = low === high ? `The nodes agree on ${low}.` : `The estimates run from ${low} to ${high}.`;
  if (run.estimates === false) spread = "";
  if (run.judged_by && !run.no_problem) spread = `The nodes are ${short(+network.error)} from their average.`;
  if (network.heard) spread = `${network.heard[0]} of ${network.heard[1]} nodes ${network.heard[0] === 1 ? "has" : "have"} heard.`;
  return [...faults, [low, high].includes("diverged") ? "The estimates have diverged." : spread].join(" ");
}
