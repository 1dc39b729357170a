// Plays recordings: the whole run at an even pace, or its opening from event to event.

class Player extends Viewer {
  constructor({ graphs, runs }) {
    super(runs.map((run) => new Recording(run, graphs[run.graph])));
    this.step = 0;
    byId("back").onclick = () => this.stepBy(-1);
    byId("scrubber").oninput = (event) => this.seekTime(event.target.value * this.end);
  }

  keys() {
    const jump = (share) => this.seekTime(this.timeline.exactTimeOf(this.step) + share * this.end);
    return {
      ...super.keys(),
      ArrowLeft: () => this.stepBy(-1),
      PageDown: () => jump(0.1),
      PageUp: () => jump(-0.1),
      Home: () => this.seek(0),
      End: () => (this.set("pace", "story"), this.seek(this.timeline.last)),
    };
  }

  load() {
    const time = this.timeline?.timeOf(this.step) ?? 0;
    this.timeline = new Timeline(this.shown);
    this.step = this.timeline.stepOf(time);
    this.charts = {};
    const { times, detail, last } = this.timeline;
    const [story, messages] = document.querySelectorAll('[data-option="pace"]');
    story.textContent = this.shown.every((run) => run.whole) ? "Whole run" : `First ${short(times[last])} s`;
    messages.title = `Every message was recorded for the first ${short(times[detail])} s`;
    messages.disabled = !detail;
    if (!detail) this.options.pace = "story";
    super.load();
  }

  get lastStep() {
    return this.options.pace === "messages" ? this.timeline.detail : this.timeline.last;
  }

  get end() {
    return this.timeline.times[this.lastStep] || 1;
  }

  set(option, value) {
    if (value === "messages" && this.step > this.timeline.detail) this.step = 0;
    super.set(option, value);
  }

  charted() {
    const historiesTo = (end) => (this.charts[end] ??= this.shown.map((run) => run.history(end)));
    const histories = historiesTo(this.end);
    const scales = scalesFor(this.shown, historiesTo(this.timeline.times.at(-1)));
    const { errors } = scalesFor(this.shown, histories);
    return { histories, scales: { ...scales, errors }, end: this.end };
  }

  draw(afresh = false) {
    const { timeline, step } = this;
    const [time, exactTime] = [timeline.timeOf(step), timeline.exactTimeOf(step)];
    const stepwise = this.options.pace === "messages";
    for (const stage of this.stages) {
      stage.drawReach(stage.run.reachAt(exactTime), this.chosen);
      stage.drawMessages(timeline.flying(stage.run, step), stepwise || !this.playing);
      stage.chart.moveTo(exactTime, this.options.future);
    }
    this.drawClock(exactTime, this.end);
    byId("scrubber").value = exactTime / this.end;
    byId("scrubber").setAttribute("aria-valuetext", byId("clock").textContent);
    if (time === this.drawnTime && !afresh) {
      if (this.stages.some((stage) => stage.reach)) this.inspect(this.networks); // links change between the steps too
      return;
    }
    this.drawnTime = time;
    for (const what of SKIPS) byId(`next-${what}`).disabled = this.next(what) === undefined;
    this.networks = this.shown.map((run) => run.at(time));
    this.drawNetworks(this.networks, this.end / 15, stepwise);
  }

  seek(step) {
    this.step = clamp(step, 0, this.lastStep);
    this.draw();
  }

  seekTime(time) {
    this.seek(this.timeline.exactStepOf(Math.max(time, 0)));
  }

  // Stops at a step, with the charts zoomed in if it is one of the single messages.
  visit(step) {
    this.play(false);
    this.step = clamp(step, 0, this.timeline.last);
    this.set("pace", this.timeline.detail && this.step <= this.timeline.detail ? "messages" : "story");
    this.draw();
  }

  stepBy(count) {
    this.visit((count > 0 ? Math.floor(this.step) : Math.ceil(this.step)) + count);
  }

  next(what) {
    return this.timeline[what].find((time) => time > this.timeline.timeOf(this.step));
  }

  skipTo(what) {
    if (this.next(what) !== undefined) this.visit(this.timeline.stepOf(this.next(what)));
  }

  play(on) {
    if (on && this.step >= this.lastStep) this.seek(0);
    super.play(on);
  }

  advance(seconds) {
    if (this.options.pace === "messages") this.seek(this.step + (seconds * this.timeline.flight) / FLIGHT_SECONDS);
    else this.seekTime(this.timeline.exactTimeOf(this.step) + (seconds * this.end) / STORY_SECONDS);
    if (this.step >= this.lastStep) this.play(false);
  }
}
