// A run's charts along time: every node's estimate, the mean error or a score, and the conserved sum.

const errorOf = ({ error }) => +error;

// What the runs on show share, so that equal heights and colours mean equal values.
// It reaches a little past the starts and the answers at most, so a diverging run flattens no other.
function scalesFor(runs, histories) {
  const estimates = (network) => network.states.map((state) => firstOf(state.estimate));
  const answers = runs.flatMap((run, k) => histories[k].flatMap((network) => (run.answerIn(network) ?? []).map(firstOf)));
  const readings = histories.filter((_, k) => runs[k].starts_at_data).flat().flatMap(({ states }) => extent(states.map((state) => firstOf(state.datum))));
  const ownAnswers = runs.some((run) => run.answer === null);
  const seen = extent(histories.flatMap((history) => history.flatMap((network) => extent(estimates(network)))));
  const [from, to] = extent([...histories.flatMap(([start]) => estimates(start)), ...(ownAnswers ? seen : [...answers, ...readings])]);
  const room = (to - from || Math.abs(to) || 1) / 2;
  let values = [clamp(seen[0], from - room, from), clamp(seen[1], to, to + room)];
  if (!(values[1] > values[0])) values = Number.isFinite(from) ? [from - room, to + room] : [0, 1];
  // Nodes that start at one model disagree only later.
  const errors = histories.flatMap((history, k) => (runs[k].judged_by ? history.map(errorOf) : history[0].states.map((state) => state.error)));
  const [least, most] = extent(histories.flatMap((history) => history.map(({ score }) => +score)));
  const margin = (most - least || Math.abs(most) || 1) / 20;
  const worst = 10 ** Math.round(Math.log10(extent(errors)[1] || 1));
  return {
    values,
    colours: to > from ? [from, to] : values,
    format: valueFormat(runs.map((run) => run.digits).sort((a, b) => a[1] - b[1])[0]),
    errors: logRange(histories.map((history) => history.map(errorOf))),
    errorColours: [worst / (runs.every((run) => run.judged_by) ? 1e2 : 1e4), worst],
    scores: Number.isFinite(least) ? [least - margin, most + margin] : [0, 1],
  };
}

// A path through one number of each moment, broken where there is none. A value holds until the next is known.
function pathThrough(history, pick, across, up) {
  let [path, before, flat] = ["", null, ""];
  for (const network of history) {
    const value = pick(network);
    const [x, y] = [across(network.time).toFixed(1), Number.isFinite(value) ? up(value).toFixed(1) : null];
    if (y !== null && y === before) flat = `H${x}`;
    else [path, flat] = [path + flat + (y === null ? "" : before === null ? `M${x} ${y}` : `H${x}V${y}`), ""];
    before = y;
  }
  return path + flat;
}

class HistoryChart {
  constructor() {
    this.element = svg("svg", { class: "history", role: "img" });
  }

  layOut(run, history, scales, { end, showing, answer, look }) {
    const { width, height } = this.element.getBoundingClientRect();
    const sumHeight = history[0].sum ? clamp(0.3 * height, 3.4 * rem(), 7 * rem()) : 0;
    const [top, floor] = [1.5 * rem(), height - 1.3 * rem()];
    const bottom = floor - sumHeight;
    const ticks = clamp((bottom - top) / rem() / 1.6, 3, 7);
    const pad = (scales.values[1] - scales.values[0]) / 30;
    if (showing === "score" && !run.judged_by) showing = "error";
    const range = showing === "score" ? scales.scores : [scales.values[0] - pad, scales.values[1] + pad];
    const axis = showing === "error" ? logAxis(scales.errors, top, bottom, ticks) : linearAxis(range, top, bottom, ticks);
    const [left, right] = [marginFor(axis), width - 1.5 * rem()];
    this.across = (time) => left + (right - left) * Math.min(time / end, 1);
    const line = (pick, place, attributes) => svg("path", { d: pathThrough(history, pick, this.across, place), fill: "none", ...attributes });
    const [lines, sums, backdrop] = [[], [], gridLines(axis, left, right)];
    let title = capitalised(run.errorName === "error" ? "mean error" : run.errorName);
    if (showing === "error") {
      lines.push(line(errorOf, axis.place, stroke(look)));
    } else if (showing === "score") {
      title = run.judged_by;
      lines.push(line(({ score }) => +score, axis.place, stroke(look)));
    } else {
      title = `Each node's estimate${Array.isArray(history[0].states[0].estimate) ? ", first coordinate" : ""}`;
      history[0].states.forEach(({ estimate }, node) => {
        const pick = ({ states, dead, away }) => (dead.has(node) || away.has(node) ? NaN : firstOf(states[node].estimate));
        const colour = rampColour(valueShare(firstOf(estimate), scales.colours), 0.82);
        lines.push(line(pick, axis.place, { class: "estimate", stroke: colour, "stroke-width": rem() / (run.graph.ids.length > 30 ? 18 : 9) }));
      });
      const ends = answer && run.answer !== null ? [0, 1] : [];
      lines.push(...ends.map((k) => line((network) => firstOf(run.answerIn(network)[k]), axis.place, { class: "answer" })));
    }
    const narrow = (this.narrow = width < 33 * rem());
    this.sumText = svg("text", { class: "sum", x: narrow ? 0 : left, y: bottom + 1.35 * rem() });
    if (sumHeight) {
      const reach = 1.1 * (extent(history.map(({ sum }) => Math.abs(sum[2])))[1] || 1);
      const { place } = linearAxis([-reach, reach], bottom + 1.7 * rem(), floor, 2);
      backdrop.push(svg("line", { class: "grid", x1: left, x2: right, y1: place(0), y2: place(0) }));
      sums.push(line(({ sum }) => +sum[2], place, { class: "sum", ...stroke({ ...look, dashes: [] }) }));
    }
    this.past = svg("svg", { class: "past", height }, framed(lines, top, bottom), sums); // its width hides the future
    this.playhead = svg("line", { class: "playhead", y1: top, y2: floor });
    this.element.setAttribute("aria-label", `${title}, against time`);
    this.element.replaceChildren(
      ...backdrop,
      ...roundTicks(end, Math.max(2, width / rem() / 5)).map((time) =>
        svg("text", { x: this.across(time), y: height - 0.25 * rem(), "text-anchor": "middle" }, `${time < 1e4 ? +time.toPrecision(6) : compact(time)} s`),
      ),
      svg("text", { x: left, y: 0.95 * rem() }, title),
      this.past,
      this.playhead,
      this.sumText,
    );
  }

  moveTo(time, future) {
    this.past.setAttribute("width", future ? "100%" : Math.max(this.across(time), 0));
    this.playhead.setAttribute("transform", `translate(${this.across(time)})`);
  }

  drawSum({ sum }) {
    if (!sum) return;
    const [total, inFlight, leak] = sum.map(Number);
    const flying = inFlight ? ` (${this.narrow ? "" : "counting "}${short(inFlight)} in flight)` : "";
    const moved = leak === 0 ? "unchanged" : total === leak ? "moved from 0" : `moved by ${short(leak)}`;
    this.sumText.textContent = `${this.narrow && inFlight ? "Sum" : "Conserved sum"}: ${short(total)}, ${moved}${flying}`;
    this.sumText.classList.toggle("leaked", leak !== 0);
  }
}
