// The page of a live run. It asks the engine to advance or to add a fault, and draws what comes back.

const KEPT_FRAMES = 300;
const KEPT_MESSAGES = 300;
const KEPT_CHANGES = 200;
const UPDATE_MILLISECONDS = 40;
const CHART_MILLISECONDS = 200;

class LiveRun extends Run {
  clear() {
    Object.assign(this, { frames: [], ended: [], messages: [], updates: [], timers: [], changes: [], linkTimes: [], lately: [], now: null });
  }

  take({ frame, events, changes, ...facts }, flight) {
    Object.assign(this, facts);
    const before = this.now;
    this.now = decodeFrame(frame);
    // What takes no time is stamped a hair late by the recorder, but has happened by now.
    const upToNow = (time) => Math.min(time, frame.time);
    this.timers = events.map(decodeEvent).filter(({ from }) => from === null);
    const messages = events.map(decodeEvent).filter(({ from }) => from !== null).map((m) => ({
      ...m,
      sent: upToNow(m.sent),
      ends: m.fate === "in flight" ? m.arrived : upToNow(m.arrived ?? m.sent),
      seen: performance.now(),
    }));
    const ended = messages.filter((message) => message.fate !== "in flight");
    this.flying = messages.filter((message) => message.fate === "in flight");
    // A loss, and a message that takes no time, would never be seen on its way, so they linger.
    const lingering = this.lately.filter((message) => isLost(message) && message.seen > performance.now() - 500);
    this.lately = [...lingering, ...ended.filter((message) => isLost(message) || !flight)].slice(-4);
    this.ended = [...this.ended, ...ended].slice(-KEPT_MESSAGES);
    this.messages = [...this.ended, ...this.flying].sort((a, b) => a.sent - b.sent);
    this.changes = [...this.changes, ...changes.map(decodeChange)].slice(-KEPT_CHANGES);
    this.updates = ended.slice(-1).flatMap(({ to, ends }) => [{ to, arrived: ends, state: this.now.states[to], before: before?.states[to] }]);
    this.remember(this.now);
  }

  reachNow() {
    return this.graph.changing ? new Reach(this.graph, this.now.in_range, this.now.places) : undefined;
  }

  // Keeps what the charts need, at evenly spread moments, however long the run goes on.
  remember({ in_range, places, ...network }) {
    const states = network.states.map(({ own, links, ...charted }) => charted);
    this.frames.push({ ...network, states });
    if (this.frames.length <= KEPT_FRAMES) return;
    const gap = (2 * (network.time - this.frames[0].time)) / KEPT_FRAMES;
    let last = -Infinity;
    this.frames = this.frames.filter(({ time }, k) => k === KEPT_FRAMES || (time > last + gap && ((last = time), true)));
  }
}

class LivePlayer extends Viewer {
  constructor({ graphs, runs, ...opening }) {
    super(runs.map((facts) => new LiveRun(facts, graphs[0])));
    Object.assign(this, { opening, queue: Promise.resolve(), waited: 0, chartedAt: 0 });
    this.runs = this.stages[0].runs;
    byId("loss").oninput = () => this.drawLoss();
    byId("loss").onchange = () => this.intervene({ kind: "loss", drop: byId("loss").value / 100 });
    byId("save").onclick = () => this.save();
    byId("restart").onclick = () => (this.play(false), this.ask("restart"));
    addEventListener("pointerdown", (event) => byId("menu").contains(event.target) || this.closeMenu(), true);
    addEventListener("keydown", (event) => event.key === "Escape" && this.closeMenu());
    this.ask("look");
  }

  // Requests go one at a time, in the order in which they were made.
  ask(command, request = {}) {
    const send = async () => {
      const response = await fetch(`/${command}${location.search}`, { method: "POST", body: JSON.stringify(request) }).catch(() => null);
      const reply = response ? await response.json() : { error: "The simulator has stopped. Start `gossipsim live` again." };
      if (reply.error) return this.play(false), this.say(reply.error, true), null;
      if (reply.runs) this.take(reply, command);
      return reply;
    };
    return (this.queue = this.queue.then(send, send));
  }

  take({ starts, time, drop, runs }, command) {
    const anew = starts !== this.starts; // this tab, or another, may have started the run again
    if (anew) this.runs.forEach((run) => run.clear());
    Object.assign(this, { starts, time });
    this.runs.forEach((run, k) => run.take(runs[k], this.opening.flight));
    if (drop !== this.drop || command !== "advance") byId("loss").value = 100 * (this.drop = drop);
    this.drawLoss();
    this.say(null);
    if (anew) return this.layOut();
    if (byId("replay-view").hidden) return;
    if (!this.playing || command !== "advance" || performance.now() > this.chartedAt + CHART_MILLISECONDS) {
      const height = byId("key").offsetHeight;
      drawKey(this.shown, this.scales, this.options);
      if (byId("key").offsetHeight !== height) return this.layOut();
      this.drawCharts();
      this.chartedAt = performance.now();
    }
    this.draw();
  }

  say(text, alarming = false) {
    byId("status").textContent = text ?? "Click a node, a link or a message in flight to interfere.";
    byId("status").classList.toggle("alarming", alarming);
  }

  drawLoss() {
    byId("loss-value").textContent = `${byId("loss").value}%`;
  }

  layOut() {
    if (this.time !== undefined) super.layOut();
  }

  // The time axis doubles whenever the run reaches its end.
  get end() {
    const first = this.opening.seconds / 32;
    return first * 2 ** Math.max(Math.ceil(Math.log2(this.time / first)), 0);
  }

  charted() {
    const histories = this.shown.map((run) => run.frames);
    return { histories, scales: scalesFor(this.shown, histories), end: this.end, stairs: false };
  }

  draw() {
    const stepwise = this.options.pace === "messages";
    for (const stage of this.stages) {
      const { flying, lately } = stage.run;
      const moving = flying.map((m) => [m, 0.2 + (0.6 * (this.time - m.sent)) / (m.ends - m.sent)]);
      stage.drawReach(stage.run.reachNow(), this.chosen);
      stage.drawMessages([...lately.map((message) => [message, isLost(message) ? 0.5 : 0.3]), ...moving], stepwise || !this.playing);
      stage.chart.moveTo(this.time, false);
    }
    this.drawClock(this.time, this.end);
    this.drawNetworks(this.shown.map((run) => run.now), stepwise ? 0 : this.opening.seconds / 15, stepwise);
  }

  async advance(seconds) {
    const pause = new Promise((resolve) => setTimeout(resolve, UPDATE_MILLISECONDS));
    if (this.options.pace === "story") {
      await this.ask("advance", { seconds: (seconds * this.opening.seconds) / STORY_SECONDS });
    } else if (this.shown.some((run) => run.flying.length)) {
      await this.ask("advance", { seconds: (seconds * this.opening.flight) / (3 * FLIGHT_SECONDS) }); // slow enough to click
    } else if ((this.waited += seconds) > FLIGHT_SECONDS) {
      this.waited = 0;
      await this.ask("advance", { until: "message" });
    }
    await pause;
  }

  stepBy() {
    this.skipTo("message");
  }

  skipTo(what) {
    this.play(false);
    this.set("pace", "messages");
    this.ask("advance", { until: what });
  }

  intervene(fault) {
    this.closeMenu();
    this.ask("intervene", fault);
  }

  async save() {
    this.play(false);
    const reply = await this.ask("save");
    if (reply) this.say(`Saved. Repeat it with: gossipsim run ${reply.saved}`);
  }

  async showScenario() {
    const reply = await this.ask("scenario");
    if (reply) document.querySelector("#scenario-view pre").textContent = reply.scenario;
  }

  onNode({ run }, node, event) {
    const [id, { down, dead, states }] = [run.graph.ids[node], run.now];
    const action = (text, kind) => html("button", { type: "button", click: () => this.intervene({ kind, nodes: [id] }) }, text);
    const reading = html("input", { "aria-label": "Reading", value: [states[node].datum].flat().join(", "), inputmode: "text" });
    byId("menu").onsubmit = (submission) => {
      submission.preventDefault();
      const value = reading.value.split(",").map((part) => (part.trim() ? +part : NaN));
      const fits = value.length === [states[node].datum].flat().length && value.every(Number.isFinite);
      if (fits) this.intervene({ kind: "reading", nodes: [id], value: value.length > 1 ? value : value[0] });
      else this.say(Array.isArray(states[node].datum) ? "Give a number for each coordinate, with commas between." : "Give one number, such as 12.5.", true);
    };
    this.openMenu(event, `Node ${id}`, [
      !dead.has(node) && action("Kill", "death"),
      !dead.has(node) && action("Reboot", "reboot"),
      down.has(node) && action("Wake", "wake"),
      html("button", { type: "button", click: () => (this.closeMenu(), this.choose(id)) }, "Inspect"),
      this.opening.one_reading && html("label", {}, "Reading", reading, html("button", {}, "Set")),
    ]);
  }

  onEdge({ run }, edge, event) {
    const link = edge.map((node) => run.graph.ids[node]);
    const [text, kind] = run.now.cut.has(edgeKey(edge)) ? ["Mend", "mend"] : ["Cut", "cut"];
    this.openMenu(event, `Link ${link.join("–")}`, [html("button", { type: "button", click: () => this.intervene({ kind, links: [link] }) }, text)]);
  }

  onMessage({ run }, { from, to }) {
    this.intervene({ kind: "lost-message", links: [[run.graph.ids[from], run.graph.ids[to]]] });
  }

  openMenu(event, title, entries) {
    const [menu, target] = [byId("menu"), event.currentTarget.getBoundingClientRect()];
    menu.replaceChildren(html("strong", {}, title), ...entries.filter(Boolean));
    menu.hidden = false;
    const [x, y] = [event.clientX || target.right, event.clientY || target.bottom];
    menu.style.left = `${clamp(x + 12, 0, innerWidth - menu.offsetWidth - 4)}px`;
    menu.style.top = `${clamp(y + 12, 0, innerHeight - menu.offsetHeight - 4)}px`;
    menu.querySelector("button").focus();
  }

  closeMenu() {
    byId("menu").hidden = true;
  }
}
