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
  error: +frame.error,
  states: frame.states.map(decodeState),
  ...Object.fromEntries(["down", "dead", "away", "liars"].map((name) => [name, new Set(frame[name])])),
  cut: new Set(frame.cut.map(edgeKey)),
});

const errorNameOf = (runs) => [...new Set(runs.map((run) => run.errorName))].join(" or ");
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

// What a recording and a live run have in common. With no central answer, each frame has the score that it is `judged_by`.
class Run {
  constructor(facts, graph) {
    Object.assign(this, facts, { graph });
  }

  // The neighbours that a node has met in this state, each with the node's variables for it if those were recorded.
  recordsIn({ links }, node) {
    if (!this.met) return this.graph.neighbours[node].map((neighbour, slot) => [neighbour, links[slot]]);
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
    const error = `${this.errorName} ${short(+network.error)}`;
    if (this.judged_by) return [...new Set([`${this.judged_by} ${network.score === "nan" ? "–" : short(+network.score)}`, !this.no_problem && error])].filter(Boolean).join(" · ");
    const ends = [...new Set(this.answerIn(network)?.map((end) => [end].flat().slice(0, 3).map((one, k) => (k > 1 ? "…" : format(+one))).join(", ")))];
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
    this.moves = this.updates.map(({ arrived, to, state }) => [arrived, to, latest[to].estimate, (latest[to] = state).estimate]);
    this.timers = byArrival.filter((event) => event.from === null && event.kind === "timer");
    this.sums = byArrival.filter((event) => event.sum);
    this.messages = events.filter((event) => event.from !== null).sort((a, b) => a.sent - b.sent);
    // A message lost as it is sent has no arrival; it is shown for as long as a typical one travels.
    const flights = this.messages.filter((m) => m.arrived !== null).map((m) => m.arrived - m.sent).sort((a, b) => a - b);
    for (const message of this.messages) message.ends = message.arrived ?? message.sent + (flights[flights.length >> 1] ?? 1e-6);
    // Where a loss is the cause, that is what there is to see.
    this.leaks = this.sums.filter(({ sum }, k) => +sum[2] !== +(this.sums[k - 1]?.sum[2] ?? 0))
      .map(({ arrived }) => this.messages.find((m) => isLost(m) && m.sent === arrived)?.ends ?? arrived);
    this.detailEnd = events.reduce((end, event) => Math.max(end, event.ends ?? event.arrived), 0);
  }

  reachAt(time) {
    return this.ranges && Object.assign(this.ranges.at(time), { time });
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
    const totals = Object.assign({}, ...upTo(this.moments, 0).map(([, changed]) => changed));
    const sum = upTo(this.sums, "arrived").at(-1)?.sum ?? this.frames[0].sum;
    return { ...frame, ...totals, time, states, sum, ...(time < this.every_change_until && this.faultsAt(time)) };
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
