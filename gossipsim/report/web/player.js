// Plays recordings side by side: the controls, the keyboard, and the error curve that scrubs.

class Player {
  constructor({ graphs, runs }) {
    this.recordings = runs.map((run) => new Recording(run, graphs[run.graph]));
    const onSwitch = () => this.load(this.timeline.timeOf(this.step));
    this.stages = this.recordings.slice(0, 2).map((_, k) => {
      const stage = new Stage(this.recordings, k, onSwitch, (node) => this.choose(stage.recording.graph.ids[node]));
      return stage;
    });
    byId("stages").append(...this.stages.map((stage) => stage.element));
    this.chosen = null; // a node's id
    this.playing = false;
    this.listen();
  }

  listen() {
    byId("play").onclick = () => this.play(!this.playing);
    byId("step").onclick = () => this.stepBy(1);
    byId("back").onclick = () => this.stepBy(-1);
    byId("scrubber").oninput = (event) => this.seek(this.timeline.stepAt(+event.target.value));
    byId("node").onchange = (event) => this.choose(event.target.selectedIndex ? event.target.value : null);
    const shift = (select, by) => {
      select.selectedIndex = clamp(select.selectedIndex + by, 0, select.length - 1);
      select.dispatchEvent(new Event("change"));
    };
    const jump = (by) => this.seek(this.timeline.stepAt(clamp(this.timeline.shareOf(this.step) + by, 0, 1)));
    const keys = {
      " ": () => this.play(!this.playing),
      ArrowRight: () => this.stepBy(1),
      ArrowLeft: () => this.stepBy(-1),
      PageDown: () => jump(0.1),
      PageUp: () => jump(-0.1),
      Home: () => this.seek(0),
      End: () => this.seek(this.timeline.last),
      "+": () => shift(byId("speed"), 1),
      "=": () => shift(byId("speed"), 1),
      "-": () => shift(byId("speed"), -1),
      n: () => shift(byId("node"), 1),
      p: () => shift(byId("node"), -1),
      Escape: () => this.choose(null),
    };
    addEventListener("keydown", (event) => {
      const action = keys[event.key] ?? keys[event.key.toLowerCase()];
      const pressesButton = event.key === " " && event.target.matches("button, select");
      if (!action || pressesButton || byId("replay-view").hidden || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      action();
    });
  }

  load(time = 0) {
    const shown = this.stages.map((stage) => stage.recording);
    this.timeline = new Timeline(shown);
    this.step = this.timeline.stepOf(time);
    // One algorithm under two protocols has one colour, so the second gets another.
    this.looks = shown.map((one, k) => (k && one.colour === shown[0].colour ? { colour: "#D55E00", dashes: [5, 2] } : one));
    const { detail, last } = this.timeline;
    const stride = Math.ceil(detail / 100) || 1;
    const steps = this.timeline.times.map((_, step) => step).filter((step) => step >= detail || step % stride === 0);
    this.curves = shown.map((one) => {
      const own = new Set(one.frames.map((frame) => frame.time));
      const known = steps.filter((step) => step <= detail || own.has(this.timeline.times[step]));
      return known.map((step) => [this.timeline.shareOf(step), meanError(one.at(this.timeline.times[step]))]);
    });
    this.curveRange = logRange(this.curves.map((curve) => curve.map(([, error]) => error)));
    const worst = Math.max(...shown.flatMap((one) => one.frames[0].states.map((state) => state.error)));
    const high = 10 ** Math.round(Math.log10(worst > 0 && Number.isFinite(worst) ? worst : 1));
    this.colourRange = [high / 1e4, high];
    this.step = Math.min(this.step, last);
    const ids = [...new Set(shown.flatMap((one) => one.graph.ids))];
    byId("node").replaceChildren(html("option", {}, "no node"), ...ids.map((id) => html("option", { value: id }, `node ${id}`)));
    drawKey(this.colourRange, shown);
    this.choose(ids.includes(this.chosen) ? this.chosen : null);
  }

  choose(id) {
    this.chosen = id;
    byId("inspector").hidden = id === null;
    if (id === null) byId("node").selectedIndex = 0;
    else byId("node").value = id;
    this.layOut();
  }

  layOut() {
    if (!this.timeline) return this.load();
    this.stages.forEach((stage, k) => stage.layOut(this.looks[k].colour));
    this.drawCurve();
    this.drawnStep = null;
    this.draw();
  }

  drawCurve() {
    const { width, height } = byId("curve").getBoundingClientRect();
    const [left, right, top, bottom] = [3.2 * rem(), width - 0.5 * rem(), 0.4 * rem(), height - 1.4 * rem()];
    const { split, times, detail, last } = this.timeline;
    const axis = logAxis(this.curveRange, top, bottom, 4);
    this.across = (share) => left + (right - left) * share;
    const label = (share, anchor, text) => svg("text", { x: this.across(share), y: height - 0.3 * rem(), "text-anchor": anchor }, text);
    const line = (curve) => curve.map(([share, error]) => [this.across(share), axis.place(Number.isNaN(error) ? Infinity : error)]);
    const cutShort = this.stages.some((stage) => !stage.recording.whole) ? " (the start of the trial)" : "";
    this.playhead = svg("g", { fill: "#1b2430" }, svg("rect", { x: -1, y: top, width: 2, height: bottom - top }), svg("circle", { cy: bottom, r: 0.35 * rem() }));
    byId("curve").replaceChildren(
      svg("rect", { x: left, y: top, width: Math.max((right - left) * split, 0), height: bottom - top, fill: "#eef3f9" }),
      ...gridLines(axis, left, right),
      split ? label(split / 2, "middle", `every message, to ${short(times[detail])} s`) : "",
      split < 1 ? label((1 + split) / 2, "middle", `snapshots, to ${short(times[last])} s${cutShort}`) : "",
      ...this.curves.map((curve, k) => svg("polyline", { points: pointList(line(curve)), ...stroke(this.looks[k]) })),
      this.playhead,
    );
    Object.assign(byId("scrubber").style, { left: `${left}px`, width: `${right - left}px` });
  }

  draw() {
    const { timeline, step } = this;
    for (const stage of this.stages) stage.drawMessages(timeline, step);
    this.playhead.setAttribute("transform", `translate(${this.across(timeline.shareOf(step))})`);
    byId("scrubber").value = timeline.shareOf(step);
    if (Math.floor(step) === this.drawnStep) return;
    this.drawnStep = Math.floor(step);
    const time = timeline.timeOf(step);
    const networks = this.stages.map((stage) => stage.recording.at(time));
    this.stages.forEach((stage, k) => stage.drawNetwork(networks[k], this.colourRange, this.chosen));
    const when = `time ${time.toFixed(step <= timeline.detail ? 3 : 1)} s`;
    byId("clock").textContent = `${when} · ${step <= timeline.detail ? "every message" : "snapshot"}`;
    byId("scrubber").setAttribute("aria-valuetext", when);
    if (this.chosen !== null) this.inspect(networks, time);
  }

  inspect(networks, time) {
    const reports = this.stages.flatMap(({ recording }, k) => {
      const node = recording.graph.ids.indexOf(this.chosen);
      return node < 0 ? [] : [nodeReport(recording, networks[k], node, time, this.timeline.times[this.timeline.detail], this.looks[k].colour)];
    });
    // The heading stays in place, so that its button keeps the focus and can be clicked in play.
    if (this.heading?.dataset.node !== this.chosen) {
      const close = html("button", { "aria-label": "Close", click: () => this.choose(null) }, "×");
      this.heading = html("div", { class: "toolbar", "data-node": this.chosen }, html("h2", {}, `Node ${this.chosen}`), close);
      this.reports = html("div");
      byId("inspector").replaceChildren(this.heading, this.reports);
    }
    this.reports.replaceChildren(...reports);
  }

  seek(step) {
    this.step = clamp(step, 0, this.timeline.last);
    this.draw();
  }

  stepBy(count) {
    this.play(false);
    this.seek((count > 0 ? Math.floor(this.step) : Math.ceil(this.step)) + count);
  }

  play(on) {
    cancelAnimationFrame(this.request);
    this.playing = on;
    byId("play").textContent = on ? "Pause" : "Play";
    if (!on) return;
    if (this.step >= this.timeline.last) this.seek(0);
    let before = null;
    const advance = (now) => {
      const seconds = Math.min(now - (before ?? now), 100) / 1000;
      before = now;
      const next = this.step + seconds * byId("speed").value * this.timeline.pace(this.step);
      this.seek(this.step < this.timeline.detail ? Math.min(next, this.timeline.detail) : next);
      if (this.step >= this.timeline.last) this.play(false);
      else this.request = requestAnimationFrame(advance);
    };
    this.request = requestAnimationFrame(advance);
  }
}
