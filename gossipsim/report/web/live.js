// The page of a live run. The server holds the run and its history, and a tab only shows them.

const UPDATE_MILLISECONDS = 40;
const CHART_MILLISECONDS = 200;
const LOOK_MILLISECONDS = 300; // for what another tab has done
const STOPPED = { error: "The simulator has stopped. Run gossipsim live again, and open the address that it prints." };

class LiveRun extends Run {
  take({ frame, events, moves, changes, kept, later, ...facts }) {
    // What takes no time is stamped a hair late by the recorder, but has happened by now.
    const upToNow = (time) => Math.min(time, frame.time);
    const all = events.map(decodeEvent).map((m) => ({ ...m, sent: upToNow(m.sent), ends: m.fate === "in flight" ? m.arrived : upToNow(m.arrived ?? m.sent) }));
    Object.assign(this, facts, { now: decodeFrame(frame), changes: changes.map(decodeChange), linkTimes: [] });
    this.frames = [...(this.frames ?? []).slice(0, kept), ...later.map(decodeFrame)];
    this.moves = moves.map(([when, ...move]) => [upToNow(when), ...move]);
    this.timers = all.filter(({ from }) => from === null);
    this.messages = all.filter(({ from }) => from !== null).sort((a, b) => a.sent - b.sent);
    this.flying = this.messages.filter(({ fate }) => fate === "in flight");
  }
}

class LivePlayer extends Viewer {
  constructor({ graphs, runs, ...opening }) {
    super(runs.map((facts) => new LiveRun(facts, graphs[0])));
    Object.assign(this, { opening, queue: Promise.resolve(), waited: 0, chartedAt: 0 });
    byId("loss").oninput = () => this.drawLoss();
    byId("loss").onchange = () => this.intervene({ kind: "loss", drop: byId("loss").value / 100 });
    byId("save").onclick = () => (this.play(false), this.ask("save"));
    byId("restart").onclick = () => (this.play(false), this.ask("restart"));
    // After a click, no key must work the same control again.
    byId("deck").onpointerup = () => setTimeout(() => document.activeElement.matches("button, #loss") && document.activeElement.blur());
    addEventListener("pointerdown", (event) => byId("menu").contains(event.target) || this.closeMenu(), true);
    addEventListener("keydown", (event) => event.key === "Escape" && this.closeMenu());
    this.say(null);
    this.keepLooking();
  }

  async keepLooking() {
    if (!this.playing) await this.ask("look");
    setTimeout(() => this.keepLooking(), LOOK_MILLISECONDS);
  }

  // Requests go one at a time, in the order in which they were made. What was said stays until the user acts again.
  ask(command, request = {}) {
    const send = async () => {
      const body = JSON.stringify({ ...request, seen: this.seen });
      const reply = await fetch(`/${command}${location.search}`, { method: "POST", body }).then((response) => response.json(), () => STOPPED);
      if (reply.error) return this.play(false), this.say(reply.error, true), null;
      if (reply.word || (command !== "look" && request.seconds === undefined)) this.say(reply.word);
      if (reply.runs) this.take(reply, command);
      return reply;
    };
    return (this.queue = this.queue.then(send, send));
  }

  take({ seen, time, since, pace, drop, runs }, command) {
    const anew = !this.seen || time < this.time || (command === "look" && pace !== this.options.pace);
    if (command === "look" || command === "restart") this.options.pace = pace;
    Object.assign(this, { seen, time, since });
    this.stages[0].runs.forEach((run, k) => run.take(runs[k]));
    if (drop !== this.drop || command !== "advance") byId("loss").value = 100 * (this.drop = drop);
    this.drawLoss();
    if (byId("replay-view").hidden) return this.showScenario();
    if (anew || !this.playing || command !== "advance" || performance.now() > this.chartedAt + CHART_MILLISECONDS) {
      const height = byId("key").offsetHeight;
      if (!anew) drawKey(this.shown, this.charted().scales, this.options);
      if (anew || byId("key").offsetHeight !== height) return this.layOut();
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
    return { histories, scales: scalesFor(this.shown, histories), end: this.end };
  }

  draw() {
    const stepwise = this.options.pace === "messages";
    for (const stage of this.stages) {
      const { flying, messages, graph, now } = stage.run;
      const moving = flying.map((m) => [m, 0.2 + (0.6 * (this.time - m.sent)) / (m.ends - m.sent)]);
      // A loss, and a message that takes no time, would never be seen on its way, so they linger.
      const lostSince = stepwise ? this.since : this.time - this.opening.seconds / 120;
      const lately = messages.filter((m) => (isLost(m) ? m.ends > lostSince : m.ends > this.since && !this.opening.flight)).slice(-4);
      stage.drawReach(graph.changing ? new Reach(graph, now.in_range, now.places) : undefined, this.chosen);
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
      await this.ask("advance", { seconds: (seconds * this.opening.flight) / (3 * FLIGHT_SECONDS), pace: "messages" }); // slow enough to click
    } else if ((this.waited += seconds) > FLIGHT_SECONDS) {
      this.waited = 0;
      await this.ask("advance", { until: "message" });
    }
    await pause;
  }

  play(on) {
    const paused = this.playing && !on;
    super.play(on);
    if (paused) this.layOut(); // in play, the charts lag a little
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

  async showScenario() {
    const reply = await this.ask("scenario");
    if (reply) document.querySelector("#scenario-view pre").textContent = reply.scenario;
  }

  onNode({ run }, node, event) {
    const [id, { down, dead, states }] = [run.graph.ids[node], run.now];
    const action = (text, kind) => this.choice(text, { kind, nodes: [id] });
    const reading = html("input", { "aria-label": "Reading", value: [states[node].datum].flat().join(", "), inputmode: "text" });
    byId("menu").onsubmit = (submission) => {
      submission.preventDefault();
      const value = reading.value.split(",").map((part) => (part.trim() ? +part : NaN));
      const fits = value.length === [states[node].datum].flat().length && value.every(Number.isFinite);
      if (fits) this.intervene({ kind: "reading", nodes: [id], value: value.length > 1 ? value : value[0] });
      else this.say(Array.isArray(states[node].datum) ? "Give a number for each coordinate, with commas between." : "Give one number, with a point as in 12.5.", true);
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
    this.openMenu(event, `Link ${link.join("–")}`, [this.choice(text, { kind, links: [link] })]);
  }

  onMessage({ run }, { from, to, kind }, event) {
    const link = [run.graph.ids[from], run.graph.ids[to]];
    this.play(false); // or it would have arrived by the time of the choice
    this.openMenu(event, `${kind} ${link.join(" → ")}`, [this.choice("Lose it", { kind: "lost-message", links: [link] })]);
  }

  choice(text, fault) {
    return html("button", { type: "button", click: () => this.intervene(fault) }, text);
  }

  openMenu(event, title, entries) {
    const [menu, target] = [byId("menu"), event.currentTarget.getBoundingClientRect()];
    menu.replaceChildren(html("strong", {}, title), ...entries.filter(Boolean));
    menu.hidden = false;
    const [x, y] = [event.clientX || target.right, event.clientY || target.bottom];
    menu.style.left = `${clamp(x + 12, 0, innerWidth - menu.offsetWidth - 4)}px`;
    menu.style.top = `${clamp(y + 12, 0, innerHeight - menu.offsetHeight - 4)}px`;
    menu.focus();
  }

  closeMenu() {
    byId("menu").hidden = true;
  }
}
