// One run: its graph, with the nodes coloured by value or error and messages on their way, and its charts.

// From low to high: blue to pale to vermilion, which colour-blind readers tell apart.
const RAMP = [[8, 81, 156], [86, 180, 233], [246, 240, 205], [240, 160, 40], [190, 45, 15]];
const LABELLED_NODES = 30;
const LABELLED_MESSAGES = 10;
const MARKS = { dead: "×", asleep: "z", away: "…", liar: "!" };

const valueShare = (value, [low, high]) => (Number.isNaN(value) ? 1 : clamp((value - low) / (high - low), 0, 1));

const errorShare = (error, [low, high]) =>
  Number.isNaN(error) ? 1 : clamp(Math.log(Math.max(error, low) / low) / Math.log(high / low), 0, 1);

function rampColour(share, brightness = 1) {
  const place = Math.min(share * (RAMP.length - 1), RAMP.length - 1.001);
  const [from, to] = [RAMP[Math.floor(place)], RAMP[Math.floor(place) + 1]];
  return `rgb(${from.map((value, k) => Math.round(brightness * (value + (to[k] - value) * (place % 1))))})`;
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

// Its tip lies `gap` short of the second point.
function arrowhead([x1, y1], [x2, y2], gap, size) {
  const transform = `translate(${x2} ${y2}) rotate(${(Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI})`;
  return svg("path", { class: "arrow", transform, d: `M${-gap} 0l${-size} ${size / 2}v${-size}Z` });
}

class Stage {
  // `viewer` is told of clicks. Only a live one listens for those on edges and messages.
  constructor(runs, index, viewer) {
    Object.assign(this, { runs, viewer, chart: new HistoryChart() });
    const options = runs.map((run, k) => html("option", { value: k }, run.title));
    this.picker = html("select", { "aria-label": "Run to show", change: () => viewer.load() }, options);
    this.picker.value = index;
    this.error = html("span", { class: "error" });
    this.facts = html("p", { class: "caption facts" });
    this.caption = html("p", { class: "happening" });
    this.canvas = svg("svg", { class: "graph", role: "group", "aria-label": "The network" });
    const heading = html("div", { class: "heading" }, this.picker, this.error);
    const pictures = html("div", { class: "pictures" }, this.canvas, this.chart.element);
    this.element = html("div", { class: "stage" }, heading, this.facts, pictures, this.caption);
  }

  get run() {
    return this.runs[this.picker.value];
  }

  layOut(colour, { format, values }) {
    const { graph } = this.run;
    this.element.style.borderTopColor = colour;
    this.canvas.classList.toggle("moving", !!graph.radius);
    const { width, height } = this.canvas.getBoundingClientRect();
    this.labelled = graph.ids.length <= LABELLED_NODES;
    // Values too long for a node's inside stand under it.
    const longest = Math.max(...[0.0123, 0.3456, 0.6789, 0.8765, 0.9871].map((share) => format(values[0] + share * (values[1] - values[0])).length));
    this.valuesBelow = this.labelled && longest > 5;
    const room = Math.sqrt((width * height) / graph.ids.length);
    this.radius = clamp(room / (this.labelled && !this.valuesBelow ? 4.2 : 6), 3, 1.5 * rem());
    // Moving nodes cannot be nudged apart, so they must be small enough to leave their links in sight.
    if (graph.radius) this.radius = Math.min(this.radius, Math.max((graph.radius * Math.min(width, height)) / 7, 2.5));
    this.valued = this.labelled && (!graph.radius || this.radius > 0.7 * rem());
    this.valueSize = (longest > 4 ? 0.54 : 0.7) * this.radius;
    this.place(width, height, this.valuesBelow ? 0.48 * rem() * longest : 0);
    const clickable = this.viewer.onEdge && ((edge) => this.clickable((event) => this.viewer.onEdge(this, edge, event)));
    this.links = new Links(graph.ids, { radius: this.radius, width: this.labelled ? 2 : 1, clickable });
    this.links.draw(graph.edges, graph.arcs ?? [], this.points);
    this.nodes = graph.ids.map((id, node) => this.nodeParts(id, node));
    [this.air, this.handles] = [svg("g"), svg("g")];
    const nodes = svg("g", {}, this.nodes.map(({ group }) => group));
    // A click on a node is always the node's. The short links of moving nodes would be hidden under them.
    const [lines, ...rest] = this.links.layers;
    const layers = graph.radius ? [...rest, this.handles, nodes, fill(lines, { class: "short" }, [])] : [lines, ...rest, this.handles, nodes];
    this.canvas.replaceChildren(...this.backdrop(height), ...layers, this.air);
  }

  // For a changing graph: a count of its links, and if its nodes move, their square and the chosen one's range.
  backdrop(height) {
    const { changing, radius } = this.run.graph;
    if (!changing) return [];
    this.inRange = svg("text", { class: "in-range", y: height - 0.2 * rem() });
    if (!radius) return [this.inRange];
    const [[left, top], [right, bottom]] = [this.project([0, 1]), this.project([1, 0])];
    this.range = svg("ellipse", { class: "range", rx: radius * (right - left), ry: radius * (bottom - top) });
    return [svg("rect", { class: "square", x: left, y: top, width: right - left, height: bottom - top }), this.range, this.inRange];
  }

  place(width, height, labelWidth) {
    const { xy, changing, radius: moving } = this.run.graph;
    const margin = 1.4 * this.radius + (this.valuesBelow ? 0.8 * rem() : 4) + (changing ? 0.5 * rem() : 0);
    const spans = [0, 1].map((axis) => (moving ? 1 : Math.max(...xy.map((point) => point[axis]))));
    // A graph may stretch to fill its frame, but not so far that a map loses its shape.
    const fits = [(width - 2 * margin - (this.labelled ? 1.5 * rem() : 0)) / spans[0], (height - 2 * margin) / spans[1]];
    const scales = fits.map((fit) => Math.max(Math.min(fit, 1.7 * Math.min(...fits), 1e4), 0));
    this.project = ([x, y]) => [width / 2 + (x - spans[0] / 2) * scales[0], height / 2 - (y - spans[1] / 2) * scales[1]];
    this.points = xy.map(this.project);
    if (!moving) separate(this.points, Math.max(2.7 * this.radius, labelWidth), [margin, margin, width - margin, height - margin]);
  }

  nodeParts(id, node) {
    const { outliers, slow, graph } = this.run;
    const name = [this.labelled ? graph.names[node] : "", slow[node] ? "slow" : ""].join(" ").trim();
    const where = this.valuesBelow ? { class: "value below", y: this.radius + 0.6 * rem() } : { class: "value", style: `font-size:${this.valueSize}px` };
    const parts = {
      body: nodeShape(this.radius, outliers.includes(node)),
      mark: svg("text", { class: "mark", style: `font-size:${1.4 * this.radius}px` }),
      value: svg("text", where),
      name: svg("text", { class: "name", x: 0.85 * this.radius, y: -0.85 * this.radius }, name),
    };
    const ring = svg("circle", { class: "ring", r: 1.25 * this.radius + 3 });
    const attributes = { "data-node": id, transform: `translate(${this.points[node]})`, ...this.clickable((event) => this.viewer.onNode(this, node, event)) };
    return { ...parts, group: svg("g", attributes, svg("title", {}, `node ${id}`), ring, ...Object.values(parts)) };
  }

  // In a live run, the keyboard reaches what the mouse does.
  clickable(click) {
    const keydown = (event) => event.key === "Enter" && (event.preventDefault(), click(event));
    const pointerdown = (event) => event.currentTarget.setPointerCapture(event.pointerId); // it may move away before the click ends
    return this.viewer.onEdge ? { click, pointerdown, keydown, tabindex: 0, role: "button" } : { click, pointerdown };
  }

  // A fixed graph has no `reach`.
  drawReach(reach, chosen) {
    this.reach = reach;
    if (!reach) return;
    if (reach.places) {
      this.points = reach.places.map(this.project);
      this.nodes.forEach(({ group }, node) => group.setAttribute("transform", `translate(${this.points[node]})`));
      const centre = this.points[reach.graph.ids.indexOf(chosen)];
      fill(this.range, { visibility: centre ? "visible" : "hidden", transform: `translate(${centre ?? 0})` }, []);
    }
    this.links.draw(reach.edges, reach.arcs, this.points);
    const { size } = reach.links;
    const when = reach.snapshot === undefined ? "" : ` at ${short(reach.snapshot)} s; the changes are too many to show them all`;
    this.inRange.textContent = `${counted(size, "link")} in range${when}`;
  }

  drawNetwork(network, scales, { showing, answer, chosen, memory, caption }) {
    const { graph, protocol, parameters, changes } = this.run;
    const settings = Object.entries(parameters).map(([name, value]) => `${name} ${typeof value === "number" ? short(value) : valueText(value)}`);
    const traffic = [counted(network.messages, "message"), network.lost && `${network.lost.toLocaleString("en")} lost`, `${compact(network.bytes)} bytes`];
    this.facts.textContent = this.facts.title = [protocol, ...traffic, ...settings].filter(Boolean).join(" · ");
    this.error.textContent = this.run.verdictIn(network, scales.format, { showing, answer });
    this.caption.textContent = caption;
    this.chart.drawSum(network);
    this.links.markCut(network.cut);
    const recent = changes.filter(({ action, time }) => action === "reboot" && time <= network.time && time >= network.time - memory / 2);
    const rebooted = new Set(recent.flatMap((change) => change.members));
    const statuses = [["dead", network.dead], ["away", network.away], ["asleep", network.down], ["liar", network.liars]];
    this.nodes.forEach(({ group, body, mark, value }, node) => {
      const { error, estimate } = network.states[node];
      const status = statuses.find(([, nodes]) => nodes.has(node))?.[0];
      const share = showing !== "values" ? errorShare(error, scales.errorColours) : valueShare(firstOf(estimate), scales.colours);
      const classes = ["node", status, (share < 0.14 || share > 0.87) && "dark", rebooted.has(node) && "rebooted", graph.ids[node] === chosen && "chosen"];
      group.setAttribute("class", classes.filter(Boolean).join(" "));
      body.setAttribute("fill", rampColour(share));
      mark.textContent = MARKS[status] ?? "";
      const text = this.valued && !status && this.run.estimates !== false && typeof estimate === "number" ? scales.format(estimate) : "";
      value.textContent = this.valuesBelow || text.length <= 6 ? text : "";
    });
  }

  // Each entry is a message, and how far along its edge it is.
  drawMessages(flying, withLabels) {
    const labelled = withLabels && flying.length <= LABELLED_MESSAGES;
    const broadcasting = new Map(flying.filter(([{ broadcast }]) => broadcast).map(([{ from }, progress]) => [from, progress]));
    const waves = [...broadcasting].map(([from, progress]) =>
      svg("circle", { class: "wave", cx: this.points[from][0], cy: this.points[from][1], r: this.radius * (1.3 + 1.5 * progress) }),
    );
    this.handles.replaceChildren();
    this.air.replaceChildren(...waves, ...flying.map(([message, progress]) => this.envelope(message, progress, labelled)));
  }

  envelope(message, progress, labelled) {
    const { from, to, kind, fate, floats } = message;
    const lost = isLost(message) && progress >= 0.3;
    const [[x1, y1], [x2, y2]] = [this.points[from], this.points[to]];
    const part = lost ? Math.min(progress, 0.55) : progress;
    const [x, y] = [x1 + (x2 - x1) * part, y1 + (y2 - y1) * part];
    const size = clamp(this.radius * 0.4, 3, 0.5 * rem());
    // A moving message is drawn anew all the time, so it would be gone before a whole click is.
    const target = { class: "handle", cx: x, cy: y, r: 2.2 * size, pointerdown: (event) => this.viewer.onMessage(this, message, event) };
    if (fate === "in flight" && this.viewer.onMessage) this.handles.append(svg("g", { class: "message" }, svg("circle", target)));
    return svg(
      "g",
      { class: `message ${lost ? "lost" : ""} ${floats ? "" : "empty"}` },
      svg("line", { x1: x1 + (x - x1) * 0.35, y1: y1 + (y - y1) * 0.35, x2: x, y2: y }),
      lost ? cross(x, y, 1.3 * size) : svg("circle", { cx: x, cy: y, r: size }),
      labelled && !message.broadcast ? svg("text", { x, y: y - 2 * size - 2 }, lost ? `${kind} lost` : kind) : null,
    );
  }
}
