// Looks up what was recorded. Nothing here simulates: every state on the page came from the engine.

const decodeState = ([error, estimate, floats, own, links, datum, answer]) => ({
  error: +error, estimate, floats, own, links, datum, answer,
});
const edgeKey = ([one, other]) => `${one} ${other}`;

class Recording {
  constructor(run, graph) {
    Object.assign(this, run, { graph });
    this.title = [run.label, run.case].filter(Boolean).join(", ");
    this.frames = run.frames.map((frame) => ({ ...frame, states: frame.states.map(decodeState) }));
    const events = run.events.map(([sent, arrived, from, to, kind, fate, floats, payload, state]) => ({
      sent, arrived, from, to, kind, fate, floats, payload, state: state && decodeState(state),
    }));
    this.updates = events.filter((event) => event.state).sort((a, b) => a.arrived - b.arrived);
    this.messages = events.filter((event) => event.from !== null).sort((a, b) => a.sent - b.sent);
    // A broadcast is recorded once for each receiver, and counts as one message.
    const broadcasts = new Set();
    for (const message of this.messages.filter((m) => m.kind === "BROADCAST" && m.fate !== "duplicate")) {
      message.echo = broadcasts.has(`${message.from} ${message.sent}`);
      broadcasts.add(`${message.from} ${message.sent}`);
    }
    // A lost message has no arrival; it is shown for as long as a typical one travels.
    const flights = this.messages.filter((m) => m.arrived !== null).map((m) => m.arrived - m.sent).sort((a, b) => a - b);
    for (const message of this.messages) message.ends = message.arrived ?? message.sent + (flights[flights.length >> 1] ?? 1e-6);
    this.detailEnd = events.reduce((end, event) => Math.max(end, event.ends ?? event.arrived), 0);
    this.neighbours = graph.ids.map(() => []);
    for (const [one, other] of graph.edges) {
      this.neighbours[one].push(other);
      this.neighbours[other].push(one);
    }
    this.neighbours.forEach((list) => list.sort((a, b) => a - b));
  }

  // The network at a moment: exact while every message was kept, and later the last snapshot.
  at(time) {
    const frame = this.frames[Math.max(countUpTo(this.frames, time, (one) => one.time) - 1, 0)];
    if (frame.time > this.detailEnd || (time > this.detailEnd && frame === this.frames.at(-1))) {
      const cut = new Set(frame.cut.map(edgeKey));
      return { ...frame, down: new Set(frame.down), dead: new Set(frame.dead), away: new Set(frame.away), liars: new Set(frame.liars), cut };
    }
    const states = [...this.frames[0].states];
    for (const update of this.updates.slice(0, countUpTo(this.updates, time, (one) => one.arrived))) {
      states[update.to] = update.state;
    }
    const sent = this.messages.slice(0, countUpTo(this.messages, time, (one) => one.sent))
      .filter((m) => m.fate !== "duplicate" && !m.echo);
    const bytes = sent.reduce((sum, message) => sum + this.header_bytes + message.floats * this.float_bytes, 0);
    return { states, messages: sent.length, bytes, ...this.faultsAt(time) };
  }

  faultsAt(time) {
    const holds = { sleep: new Map(), cut: new Map(), die: new Map(), away: new Map(), lie: new Map() };
    for (const [when, action, members] of this.changes) {
      if (when > time) break;
      const begun = { wake: "sleep", heal: "cut", join: "away" }[action];
      const counts = holds[begun ?? action];
      for (const member of counts ? members : []) {
        const key = Array.isArray(member) ? edgeKey(member) : member;
        counts.set(key, (counts.get(key) ?? 0) + (begun ? -1 : 1));
      }
    }
    const held = (counts) => new Set([...counts].filter(([, count]) => count > 0).map(([key]) => key));
    return { down: held(holds.sleep), dead: held(holds.die), cut: held(holds.cut), away: held(holds.away), liars: held(holds.lie) };
  }
}

function meanError({ states, dead, away, liars }) {
  const live = states.filter((_, node) => !dead.has(node) && !away.has(node) && !liars.has(node));
  return live.reduce((sum, state) => sum + state.error, 0) / live.length;
}

// The playhead moves in steps: first from event to event, then from snapshot to snapshot. So the
// idle time between exchanges costs nothing, and a message is never too quick to see.
class Timeline {
  constructor(recordings) {
    const sorted = (times) => [...new Set(times)].sort((a, b) => a - b);
    const detailEnd = Math.min(...recordings.map((one) => one.detailEnd));
    const events = recordings.flatMap((one) => [
      ...one.messages.flatMap((message) => [message.sent, message.ends]),
      ...one.updates.map((update) => update.arrived),
      ...one.changes.map(([time]) => time),
    ]);
    const early = sorted([0, ...events.filter((time) => time <= detailEnd)]);
    const late = sorted(recordings.flatMap((one) => one.frames.map((frame) => frame.time)).filter((time) => time > detailEnd));
    this.times = [...early, ...late];
    this.detail = early.length - 1;
    this.last = this.times.length - 1;
    this.split = !late.length ? 1 : this.detail ? 0.35 : 0;
    const flights = recordings
      .flatMap((one) => one.messages.filter((message) => message.ends <= detailEnd))
      .map((message) => this.stepOf(message.ends) - this.stepOf(message.sent))
      .sort((a, b) => a - b);
    this.flight = Math.max(flights[flights.length >> 1] ?? 1, 1);
  }

  stepOf(time) {
    return countUpTo(this.times, time) - 1;
  }

  timeOf(step) {
    return this.times[Math.floor(step)];
  }

  // Where a step lies on the scrubber, from 0 to 1. Snapshots are placed by their time.
  shareOf(step) {
    if (step <= this.detail) return this.detail ? (this.split * step) / this.detail : 0;
    const [start, below] = [this.times[this.detail], Math.floor(step)];
    const time = this.times[below] + (step - below) * ((this.times[below + 1] ?? 0) - this.times[below]);
    return this.split + ((1 - this.split) * (time - start)) / (this.times[this.last] - start);
  }

  stepAt(share) {
    if (share <= this.split) return this.split ? Math.round((share / this.split) * this.detail) : 0;
    const [start, part] = [this.times[this.detail], (share - this.split) / (1 - this.split)];
    return share >= 1 ? this.last : this.stepOf(start + part * (this.times[this.last] - start));
  }

  // Steps a second at normal speed: a message flies for most of a second, snapshots take twenty in all.
  pace(step) {
    return step < this.detail ? this.flight / 0.8 : Math.max((this.last - this.detail) / 20, 1);
  }
}
