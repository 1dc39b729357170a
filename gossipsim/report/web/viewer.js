// Shows runs side by side. A subclass moves through time: Player in a recording, LivePlayer with the engine.

const STORY_SECONDS = 60; // that a whole run takes at normal speed
const FLIGHT_SECONDS = 0.8; // that a message takes, when every one is shown
const SKIPS = ["loss", "leak", "fault"];

class Viewer {
  constructor(runs) {
    this.stages = runs.slice(0, 2).map((_, k) => new Stage(runs, k && runs[k].label === runs[0].label ? runs.length - 1 : k, this)); // or two cases far apart
    byId("stages").append(...this.stages.map((stage) => stage.element));
    this.chosen = null; // a node's id
    this.playing = false;
    this.options = { showing: "values", pace: "story", answer: false, future: false };
    this.nameOptions(runs);
    for (const button of document.querySelectorAll("[data-option]")) {
      const { option } = button.dataset;
      button.onclick = () => this.set(option, button.value || !this.options[option]);
    }
    byId("play").onclick = () => this.play(!this.playing);
    byId("step").onclick = () => this.stepBy(1);
    for (const what of SKIPS) byId(`next-${what}`).onclick = () => this.skipTo(what);
    byId("node").onchange = (event) => this.choose(event.target.selectedIndex ? event.target.value : null);
    addEventListener("keydown", (event) => this.onKey(event));
    // Space always plays or pauses, and never presses the button that has the focus.
    addEventListener("keyup", (event) => event.key === " " && !byId("replay-view").hidden && event.preventDefault());
  }

  // A run with no central answer has none to show, and opens on the metric that it is judged by.
  nameOptions(runs) {
    const judges = [...new Set(runs.map((run) => run.judged_by).filter(Boolean))];
    const button = (selector) => byId("question").querySelector(selector);
    button("[value=error]").textContent = capitalised(errorNameOf(runs));
    Object.assign(button("[value=score]"), { textContent: judges.join(" or "), hidden: !judges.length });
    button("[data-option=answer]").hidden = runs.every((run) => run.judged_by);
    button("[value=values]").hidden = runs.every((run) => run.estimates === false);
    button("[value=error]").hidden = runs.every((run) => run.no_problem);
    if (runs[0].judged_by && !runs[0].estimates) this.options.showing = "score";
  }

  get shown() {
    return this.stages.map((stage) => stage.run);
  }

  keys() {
    const shift = (select, by) => {
      select.selectedIndex = clamp(select.selectedIndex + by, 0, select.length - 1);
      select.dispatchEvent(new Event("change"));
    };
    return {
      " ": () => this.play(!this.playing),
      ArrowRight: () => this.stepBy(1),
      "+": () => shift(byId("speed"), 1),
      "=": () => shift(byId("speed"), 1),
      "-": () => shift(byId("speed"), -1),
      n: () => shift(byId("node"), 1),
      p: () => shift(byId("node"), -1),
      a: () => this.set("answer", !this.options.answer),
      l: () => this.skipTo("loss"),
      k: () => this.skipTo("leak"),
      f: () => this.skipTo("fault"),
      Escape: () => this.choose(null),
    };
  }

  onKey(event) {
    const action = this.keys()[event.key] ?? this.keys()[event.key.toLowerCase()];
    const taken = event.target.matches(event.key === " " ? "form input" : "form, form *, #loss");
    if (!action || taken || byId("replay-view").hidden || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }

  set(option, value) {
    if (this.options[option] === value) return;
    this.options[option] = value;
    this.layOut();
  }

  // Call when the runs on show have changed.
  load() {
    const { shown } = this;
    // One algorithm under two protocols has one colour, so the second gets another.
    this.looks = shown.map((run, k) => (k && run.colour === shown[0].colour ? { colour: "#D55E00", dashes: [5, 2] } : run));
    const ids = [...new Set(shown.flatMap((run) => run.graph.ids))];
    byId("node").replaceChildren(html("option", {}, "no node"), ...ids.map((id) => html("option", { value: id }, `node ${id}`)));
    this.choose(ids.includes(this.chosen) ? this.chosen : null);
  }

  choose(id) {
    this.chosen = id;
    byId("inspector").hidden = id === null;
    if (id === null) byId("node").selectedIndex = 0;
    else byId("node").value = id;
    this.layOut();
  }

  onNode(stage, node) {
    this.choose(stage.run.graph.ids[node]);
  }

  layOut() {
    if (!this.looks) return this.load();
    for (const button of document.querySelectorAll("[data-option]")) {
      button.setAttribute("aria-pressed", this.options[button.dataset.option] === (button.value || true));
    }
    const { scales } = this.charted();
    drawKey(this.shown, scales, this.options); // first, since the stages get the room that it leaves
    this.stages.forEach((stage, k) => stage.layOut(this.looks[k].colour, scales));
    this.drawCharts();
    this.draw(true);
  }

  drawCharts() {
    const { histories, scales, end } = this.charted();
    this.scales = scales;
    byId("next-leak").hidden = !histories.some(([first]) => first.sum);
    this.stages.forEach(({ chart, run }, k) => chart.layOut(run, histories[k], scales, { ...this.options, end, look: this.looks[k] }));
  }

  // `memory` is how many simulated seconds a fault stays in the caption, and a reboot on its node.
  drawNetworks(networks, memory, stepwise) {
    this.stages.forEach((stage, k) => {
      const caption = (stepwise ? stepCaption : overviewCaption)(stage.run, networks[k], this.scales.format, memory);
      stage.drawNetwork(networks[k], this.scales, { ...this.options, chosen: this.chosen, memory, caption });
    });
    this.inspect(networks);
  }

  drawClock(time, end) {
    const decimals = clamp(2 - Math.floor(Math.log10(end)), 0, 10) + (this.options.pace === "messages" ? 2 : 1);
    byId("clock").textContent = `${time.toFixed(decimals)} s`;
  }

  inspect(networks) {
    if (this.chosen === null) return;
    const reports = this.shown.flatMap((run, k) => {
      const node = run.graph.ids.indexOf(this.chosen);
      return node < 0 ? [] : [nodeReport(run, networks[k], this.stages[k].reach, node, this.looks[k].colour)];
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

  // While it plays, `advance` gets the seconds since its last call, times the speed.
  async play(on) {
    const turn = (this.turn = {});
    this.playing = on;
    byId("play").textContent = on ? "Pause" : "Play";
    if (!on) return;
    let before = await new Promise(requestAnimationFrame);
    for (let now; (now = await new Promise(requestAnimationFrame)) && turn === this.turn; before = now) {
      await this.advance((Math.min(now - before, 250) / 1000) * byId("speed").value);
    }
  }
}
