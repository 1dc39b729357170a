// One run's graph: nodes coloured by error, and messages on their way.

// From right to far off: blue to pale to vermilion, which colour-blind readers tell apart.
const RAMP = [[8, 81, 156], [86, 180, 233], [246, 240, 205], [240, 160, 40], [190, 45, 15]];
const LABELLED_NODES = 30;
const LABELLED_MESSAGES = 10;

const errorShare = (error, [low, high]) =>
  Number.isNaN(error) ? 1 : clamp(Math.log(Math.max(error, low) / low) / Math.log(high / low), 0, 1);

function rampColour(share) {
  const place = Math.min(share * (RAMP.length - 1), RAMP.length - 1.001);
  const [from, to] = [RAMP[Math.floor(place)], RAMP[Math.floor(place) + 1]];
  return `rgb(${from.map((value, k) => Math.round(value + (to[k] - value) * (place % 1)))})`;
}

// Nudges apart the nodes that would cover each other.
function separate(points, distance, [left, top, right, bottom]) {
  for (let pass = 0; pass < 30; pass++) {
    let moved = false;
    points.forEach((one, k) => {
      for (let l = 0; l < k; l++) {
        const other = points[l];
        const [dx, dy] = [one[0] - other[0] || 0.1, one[1] - other[1]];
        if (dx * dx + dy * dy >= distance * distance) continue;
        const push = 0.55 * (distance / Math.hypot(dx, dy) - 1);
        [one[0], one[1], other[0], other[1]] = [one[0] + dx * push, one[1] + dy * push, other[0] - dx * push, other[1] - dy * push];
        moved = true;
      }
    });
    for (const point of points) [point[0], point[1]] = [clamp(point[0], left, right), clamp(point[1], top, bottom)];
    if (!moved) break;
  }
}

const nodeShape = (radius, outlier) =>
  outlier
    ? svg("path", { class: "body", d: `M0 ${-1.35 * radius}L${1.35 * radius} 0L0 ${1.35 * radius}L${-1.35 * radius} 0Z` })
    : svg("circle", { class: "body", r: radius });

const cross = (x, y, size) => svg("path", { d: `M${x - size} ${y - size}l${2 * size} ${2 * size}m0 ${-2 * size}l${-2 * size} ${2 * size}` });

class Stage {
  constructor(recordings, index, onSwitch, onChoose) {
    this.onChoose = onChoose;
    const options = recordings.map((one, k) => html("option", { value: k }, one.title));
    this.picker = html("select", { "aria-label": "Run to show", change: onSwitch }, options);
    this.picker.value = index;
    this.recordings = recordings;
    this.error = html("span", { class: "error" });
    this.facts = html("p", { class: "caption" });
    this.traffic = html("p", { class: "caption" });
    this.canvas = svg("svg", { class: "graph", role: "img", "aria-label": "The network" });
    const heading = html("div", { class: "heading" }, this.picker, this.error);
    this.element = html("div", { class: "stage" }, heading, this.facts, this.canvas, this.traffic);
  }

  get recording() {
    return this.recordings[this.picker.value];
  }

  layOut(colour) {
    const { graph, outliers, rates } = this.recording;
    const usualRate = [...rates].sort((a, b) => a - b)[rates.length >> 1];
    this.facts.textContent = this.traffic.textContent = "…";
    this.element.style.borderTopColor = colour;
    const { width, height } = this.canvas.getBoundingClientRect();
    const labelled = graph.ids.length <= LABELLED_NODES;
    this.radius = clamp(Math.sqrt((width * height) / graph.ids.length) / (labelled ? 4.6 : 6), 3, 1.5 * rem());
    const margin = 1.6 * this.radius + 4;
    const spans = [0, 1].map((axis) => Math.max(...graph.xy.map((point) => point[axis])));
    // A graph may stretch a little to fill its frame, but not so far that a map loses its shape.
    const fits = [(width - 2 * margin - (labelled ? 2 * rem() : 0)) / spans[0], (height - 2 * margin) / spans[1]];
    const scales = fits.map((fit) => Math.max(Math.min(fit, 1.5 * Math.min(...fits), 1e4), 0));
    this.points = graph.xy.map(([x, y]) => [
      width / 2 + (x - spans[0] / 2) * scales[0],
      height / 2 - (y - spans[1] / 2) * scales[1],
    ]);
    separate(this.points, 2.9 * this.radius, [margin, margin, width - margin, height - margin]);
    this.edges = graph.edges.map(([one, other]) => {
      const [[x1, y1], [x2, y2]] = [this.points[one], this.points[other]];
      return svg("line", { class: "edge", x1, y1, x2, y2, "stroke-width": labelled ? 2 : 1 });
    });
    this.nodes = graph.ids.map((id, node) => {
      const name = [labelled ? id.slice(0, 14) : "", rates[node] < usualRate / 3 ? "slow" : ""].join(" ").trim();
      const parts = {
        body: nodeShape(this.radius, outliers.includes(node)),
        mark: svg("text", { class: "mark", style: `font-size:${1.4 * this.radius}px` }),
        value: svg("text", { class: "value", style: `font-size:${0.68 * this.radius}px` }),
        name: svg("text", { class: "name", x: 0.85 * this.radius, y: -0.85 * this.radius }, name),
      };
      const ring = svg("circle", { class: "ring", r: 1.4 * this.radius + 3 });
      const attributes = { "data-node": id, transform: `translate(${this.points[node]})`, click: () => this.onChoose(node) };
      return { ...parts, group: svg("g", attributes, svg("title", {}, `node ${id}`), ring, ...Object.values(parts)) };
    });
    this.air = svg("g");
    this.canvas.replaceChildren(svg("g", {}, this.edges), svg("g", {}, this.nodes.map(({ group }) => group)), this.air);
  }

  drawNetwork(network, range, chosen) {
    const { graph, protocol, parameters, answer } = this.recording;
    const settings = Object.entries(parameters).map(([name, value]) => `${name} ${short(value)}`);
    const answered = answer === null ? [] : [`answer ${valueText(network.states[0].answer ?? answer)}`];
    this.facts.textContent = [protocol, ...settings, ...answered].join(" · ");
    this.error.textContent = `error ${short(meanError(network))}`;
    this.traffic.textContent = `${whole(network.messages)} messages · ${compact(network.bytes)} bytes`;
    graph.edges.forEach((edge, k) => this.edges[k].classList.toggle("cut", network.cut.has(edgeKey(edge))));
    this.nodes.forEach(({ group, body, mark, value }, node) => {
      const { error, estimate } = network.states[node];
      const status = network.dead.has(node) ? "dead" : network.down.has(node) || network.away.has(node) ? "asleep" : "";
      const share = errorShare(error, range);
      const dark = share < 0.14 || share > 0.87;
      group.setAttribute("class", `node ${status} ${dark ? "dark" : ""} ${graph.ids[node] === chosen ? "chosen" : ""}`);
      body.setAttribute("fill", rampColour(share));
      mark.textContent = { dead: "×", asleep: "z" }[status] ?? (network.liars.has(node) ? "!" : "");
      const fits = graph.ids.length <= LABELLED_NODES && !mark.textContent && typeof estimate === "number" && short(estimate).length < 6;
      value.textContent = fits ? short(estimate) : "";
    });
  }

  drawMessages(timeline, step) {
    const flying = [];
    for (const message of step <= timeline.detail ? this.recording.messages : []) {
      const [start, end] = [timeline.stepOf(message.sent), timeline.stepOf(message.ends)];
      if (start > step) break;
      if (step < end) flying.push([message, (step - start + 0.5) / (end - start + 0.5)]);
    }
    const labelled = flying.length <= LABELLED_MESSAGES;
    this.air.replaceChildren(...flying.map(([message, progress]) => this.envelope(message, progress, labelled)));
  }

  envelope({ from, to, kind, fate, floats }, progress, labelled) {
    const lost = fate !== "delivered" && fate !== "duplicate" && progress >= 0.3;
    const [[x1, y1], [x2, y2]] = [this.points[from], this.points[to]];
    const part = lost ? Math.min(progress, 0.55) : progress;
    const [x, y] = [x1 + (x2 - x1) * part, y1 + (y2 - y1) * part];
    const size = clamp(this.radius * 0.6, 3, 0.5 * rem());
    return svg(
      "g",
      { class: `message ${lost ? "lost" : ""} ${floats ? "" : "empty"}` },
      svg("line", { x1: x1 + (x - x1) * 0.35, y1: y1 + (y - y1) * 0.35, x2: x, y2: y }),
      lost ? cross(x, y, 1.5 * size) : svg("circle", { cx: x, cy: y, r: size }),
      labelled || lost ? svg("text", { x, y: y - 2 * size - 2 }, lost ? `${labelled ? kind : ""} lost` : kind) : null,
    );
  }
}

function drawKey(range, recordings) {
  const entry = (text, className, ...shapes) =>
    html("span", {}, svg("svg", { viewBox: "-11 -11 22 22" }, svg("g", { class: className, fill: "#fff" }, shapes)), text);
  const some = (test) => recordings.some(test);
  const ever = (name, action) =>
    some((one) => one.frames.some((frame) => frame[name].length) || one.changes.some((change) => change[1] === action));
  const asleep = some((one) => one.frames.some((f) => f.down.length > f.dead.length) || one.changes.some((c) => c[1] === "sleep"));
  const ramp = html("i", { class: "ramp", style: `background:linear-gradient(90deg,${RAMP.map((c) => `rgb(${c})`)})` });
  const entries = [
    html("span", {}, `error ≤ ${short(range[0])}`, ramp, `≥ ${short(range[1])}`),
    some((one) => one.outliers.length) && entry("outlier", "node", nodeShape(7, true)),
    entry("message with values", "message", svg("circle", { r: 5 })),
    some((one) => one.messages.some((m) => !m.floats)) && entry("without", "message empty", svg("circle", { r: 5 })),
    some((one) => one.messages.some((m) => m.fate !== "delivered")) && entry("lost", "message lost", cross(0, 0, 6)),
    asleep && entry("asleep", "node asleep", nodeShape(8, false)),
    ever("dead", "die") && entry("dead", "node dead", nodeShape(8, false)),
    ever("cut", "cut") && entry("cut link", "", svg("line", { class: "edge cut", x1: -11, x2: 11, "stroke-width": 2 })),
  ];
  byId("key").replaceChildren(...entries.filter(Boolean));
}
