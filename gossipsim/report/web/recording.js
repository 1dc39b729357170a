// Looks up what was recorded. Nothing here simulates: every state on the page came from the engine.

const edgeKey = ([one, other]) => `${Math.min(one, other)} ${Math.max(one, other)}`;
const isLost = ({ fate }) => fate === "lost" || fate === "unheard";

const decodeState = ([error, estimate, floats, own, links, datum, answer, upper]) => ({
  error: +error, estimate, floats, own, links, datum, answer, upper,
});

const decodeEvent = ([sent, arrived, from, to, kind, fate, floats, payload, state, sum, why, broadcast = kind === "BROADCAST"]) => ({
  sent, arrived, from, to, kind, fate, floats, payload, state: state && decodeState(state), sum, why, broadcast,
});

const decodeChange = ([time, action, members, value]) => ({ time, action, members, value });

const decodeFrame = (frame) => ({
  ...frame,
  states: frame.states.map(decodeState),
  ...Object.fromEntries(["down", "dead", "away", "liars"].map((name) => [name, new Set(frame[name])])),
  cut: new Set(frame.cut.map(edgeKey)),
});

// The states of the nodes whose errors count.
function counted({ states, dead, away, liars, gateways }) {
  const nodes = gateways ?? [...states.keys()];
  const present = nodes.filter((node) => !dead.has(node) && !away.has(node) && !liars.has(node));
  return (present.length ? present : nodes).map((node) => states[node]);
}

function meanError(network) {
  const states = counted(network);
  return states.reduce((sum, state) => sum + state.error, 0) / states.length;
}

const errorNameOf = (runs) => [...new Set(runs.map((run) => run.errorName))].join(" or ");
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

// What a recording and a live run have in common.
class Run {
  constructor(facts, graph) {
    Object.assign(this, facts, { graph });
    this.title = [facts.label, facts.case].filter(Boolean).join(", ");
    // With no central answer, each frame has the score that the run is `judged_by`, and an error is a distance from the nodes' average.
    this.errorName = facts.judged_by ? "disagreement" : "error";
    this.neighbours = graph.ids.map(() => []);
    for (const [one, other] of graph.edges) {
      this.neighbours[one].push(other);
      this.neighbours[other].push(one);
    }
    this.neighbours.forEach((list) => list.sort((a, b) => a - b));
  }

  // The neighbours that a node has met in this state, each with the node's variables for it if those were recorded.
  recordsIn({ links }, node) {
    if (!this.met) return this.neighbours[node].map((neighbour, slot) => [neighbour, links[slot]]);
    const [count, ...records] = links;
    const byPlace = new Map(records.map(([place, ...values]) => [place, values]));
    return this.met[node].slice(0, count).map((neighbour, place) => [neighbour, byPlace.get(place)]);
  }

  // The two ends of the answer, which differ where a whole interval is right. Null if each node has its own.
  answerIn({ states: [state] }) {
    const { answer, upper } = state.answer === undefined ? this : state;
    return this.answer === null ? null : [answer, upper ?? answer];
  }

  // What stands beside the run's name.
  verdictIn(network, format, { showing, answer }) {
    const error = `${this.errorName} ${short(meanError(network))}`;
    if (this.judged_by) return [...new Set([`${this.judged_by} ${short(+network.score)}`, this.estimates !== false && error])].filter(Boolean).join(" · ");
    const ends = [...new Set(this.answerIn(network)?.map((end) => [end].flat().map((one) => (one === "…" ? one : format(+one))).join(", ")))];
    return [answer && ends.length && `answer ${ends.join(" to ")}`, (answer || showing !== "values") && error].filter(Boolean).join(" · ");
  }
}

class Recording extends Run {
  constructor(run, graph) {
    super(run, graph);
    this.frames = run.frames.map(decodeFrame);
    this.changes = run.changes.map(decodeChange);
    this.ranges = graph.changing ? new Ranges(this) : null;
    this.linkTimes = this.ranges?.changes.slice(1).map(([time]) => time) ?? [];
    const events = run.events.map(decodeEvent);
    const byArrival = events.filter((event) => event.arrived !== null).sort((a, b) => a.arrived - b.arrived);
    this.updates = byArrival.filter((event) => event.state);
    const latest = [...this.frames[0].states];
    for (const update of this.updates) [update.before, latest[update.to]] = [latest[update.to], update.state];
    this.timers = byArrival.filter((event) => event.from === null && event.kind === "timer");
    this.sums = byArrival.filter((event) => event.sum);
    this.messages = events.filter((event) => event.from !== null).sort((a, b) => a.sent - b.sent);
    // A broadcast is recorded once for each receiver, and counts as one message.
    const broadcasts = new Set();
    for (const message of this.messages.filter((m) => m.broadcast && m.fate !== "duplicate")) {
      message.echo = broadcasts.has(`${message.from} ${message.sent}`);
      broadcasts.add(`${message.from} ${message.sent}`);
    }
    // A message lost as it is sent has no arrival; it is shown for as long as a typical one travels.
    const flights = this.messages.filter((m) => m.arrived !== null).map((m) => m.arrived - m.sent).sort((a, b) => a - b);
    for (const message of this.messages) message.ends = message.arrived ?? message.sent + (flights[flights.length >> 1] ?? 1e-6);
    this.detailEnd = events.reduce((end, event) => Math.max(end, event.ends ?? event.arrived), 0);
  }

  reachAt(time) {
    return this.ranges?.at(time);
  }

  // The network at a moment: exact while every message was kept, and later the last snapshot.
  at(time) {
    const frame = this.frames[Math.max(countUpTo(this.frames, time, (one) => one.time) - 1, 0)];
    if (frame.time > this.detailEnd || (time > this.detailEnd && frame === this.frames.at(-1))) {
      return { ...frame, time, ...(time < this.every_change_until && this.faultsAt(time)) };
    }
    const upTo = (list, key) => list.slice(0, countUpTo(list, time, (one) => one[key]));
    const states = [...this.frames[0].states];
    for (const update of upTo(this.updates, "arrived")) states[update.to] = update.state;
    if (this.judged_by) frame.states.forEach(({ error }, node) => (states[node] = { ...states[node], error }));
    const sent = upTo(this.messages, "sent").filter((m) => m.fate !== "duplicate");
    const transmitted = sent.filter((m) => !m.echo);
    return {
      ...frame,
      time,
      states,
      sum: upTo(this.sums, "arrived").at(-1)?.sum ?? this.frames[0].sum,
      messages: transmitted.length,
      lost: sent.filter((m) => isLost(m) && m.ends <= time).length,
      bytes: transmitted.reduce((sum, message) => sum + this.header_bytes + message.floats * this.float_bytes, 0),
      ...(time >= this.every_change_until ? {} : this.faultsAt(time)),
    };
  }

  faultsAt(time) {
    const holds = { sleep: new Map(), cut: new Map(), die: new Map(), away: new Map(), lie: new Map() };
    for (const { action, members } of this.changes.slice(0, countUpTo(this.changes, time, (one) => one.time))) {
      const lifted = { wake: "sleep", heal: "cut", join: "away" }[action];
      const cleared = { rouse: ["sleep", "die", "away"], mend: ["cut"] }[action] ?? [];
      const counts = holds[lifted ?? action];
      for (const key of members.map((member) => (Array.isArray(member) ? edgeKey(member) : member))) {
        counts?.set(key, (counts.get(key) ?? 0) + (lifted ? -1 : 1));
        for (const name of cleared) holds[name].delete(key);
      }
    }
    const held = (counts) => new Set([...counts].filter(([, count]) => count > 0).map(([key]) => key));
    return { down: held(holds.sleep), dead: held(holds.die), cut: held(holds.cut), away: held(holds.away), liars: held(holds.lie) };
  }

  // The moments that the charts are drawn through, up to `end`.
  history(end) {
    const updates = this.updates.map((update) => update.arrived).filter((time) => time <= end);
    const stride = end <= this.detailEnd ? 1 : Math.ceil(updates.length / 60);
    // With the faults among them, no line bends before its cause.
    const later = [...this.frames, ...this.changes.slice(0, 60)].map(({ time }) => time).filter((time) => time > this.detailEnd && time <= end);
    const last = end <= this.detailEnd ? [end] : [];
    return [0, ...updates.filter((_, k) => k % stride === 0), ...later.sort((a, b) => a - b), ...last].map((time) => this.at(time));
  }
}
