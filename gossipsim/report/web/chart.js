// Line charts. Errors get a logarithmic axis, and scores a linear one.

// The range ends three decades above the start, so that a diverging curve flattens no other.
function logRange(curves) {
  const usable = (value) => value > 0 && Number.isFinite(value);
  const values = curves.flat().filter(usable);
  if (!values.length) return [0.1, 1];
  const most = values.reduce((a, b) => Math.max(a, b));
  const start = Math.max(0, ...curves.map((curve) => curve[0]).filter(usable)) || most;
  const high = 1.5 * Math.min(most, start * 1e3);
  return [clamp(values.reduce((a, b) => Math.min(a, b)) / 2, high * 1e-17, high / 20), high, curves.flat().includes(0)];
}

// No logarithm reaches 0, so where that occurs it gets a line of its own at the foot.
function logAxis([low, high, zero], top, foot, most) {
  const [from, to, bottom] = [Math.log10(low), Math.log10(high), zero ? foot - 1.2 * rem() : foot];
  const [stride, ticks] = [Math.ceil((to - from) / most), zero ? [0] : []];
  for (let power = Math.ceil(from / stride) * stride; power <= to; power += stride) ticks.push(+`1e${power}`);
  const place = (value) => (value > 0 ? placed((Math.log10(value) - from) / (to - from), top, bottom) : foot);
  return { ticks, place, label: (value) => (value && (value < 1e-3 || value > 1e3) ? value.toExponential() : String(value)) };
}

// A line that leaves the scale leaves the frame, which cuts it off.
const placed = (share, top, bottom) => bottom - (bottom - top) * clamp(share, -20, 20);
function framed(shapes, top, bottom) {
  const id = `frame-${(framed.made = (framed.made ?? 0) + 1)}`;
  return svg("g", { "clip-path": `url(#${id})` }, svg("clipPath", { id }, svg("rect", { y: top - 2, width: 1e5, height: bottom - top + 4 })), shapes);
}

function roundTicks(end, most) {
  const unit = 10 ** Math.floor(Math.log10(end / most));
  const step = unit * [1, 2, 5, 10].find((factor) => end / (unit * factor) <= most);
  return Array.from({ length: Math.floor(end / step + 1e-9) + 1 }, (_, k) => k * step);
}

function linearAxis([low, high], top, bottom, most) {
  const step = roundTicks(high - low, most)[1];
  const first = Math.ceil(low / step);
  const ticks = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => (first + k) * step);
  const place = (value) => placed((value - low) / (high - low), top, bottom);
  const roundEnough = step >= 1e3 && Math.max(-low, high) < 100 * step;
  return { ticks, place, label: (value) => (roundEnough ? compact(value) : String(+value.toPrecision(12))) };
}

const marginFor = ({ ticks, label }) => (0.8 + 0.55 * Math.max(3, ...ticks.map((value) => label(value).length))) * rem();

const gridLines = (axis, left, right) =>
  axis.ticks.flatMap((value) => [
    svg("line", { class: "grid", x1: left, x2: right, y1: axis.place(value), y2: axis.place(value) }),
    svg("text", { x: left - 6, y: axis.place(value), "text-anchor": "end", "dominant-baseline": "middle" }, axis.label(value)),
  ]);

const footOf = ({ ticks, place, label }, title, { left, right, top, bottom, height }) => [
  ...ticks.flatMap((value) => [
    svg("line", { class: "grid", x1: place(value), x2: place(value), y1: top, y2: bottom }),
    svg("text", { x: place(value), y: bottom + 1.1 * rem(), "text-anchor": "middle" }, label(value)),
  ]),
  svg("text", { class: "x-title", x: (left + right) / 2, y: height - 0.4 * rem(), "text-anchor": "middle" }, title),
];

const pointList = (points) => points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" ");

const stroke = ({ colour, dashes }) => ({
  fill: "none",
  stroke: colour,
  "stroke-width": rem() / 6,
  "stroke-linejoin": "round",
  "stroke-dasharray": dashes.map((length) => (length * rem()) / 6).join(" "),
});

function drawChart(frame, lines, x, y, xTitle, range, scale) {
  const { width, height } = frame.getBoundingClientRect();
  const [right, top, bottom] = [width - 1.2 * rem(), 0.6 * rem(), height - 2.8 * rem()];
  const axis = scale(range, top, bottom, 6);
  const left = marginFor(axis);
  const shown = lines.filter((line) => line[x] && line[y]);
  const end = Math.max(0, ...shown.map((line) => line[x].at(-1))) || 1;
  const across = (value) => left + ((right - left) * value) / end;
  const points = (line, name) =>
    (line[name] ?? []).flatMap((value, k) => (value === null ? [] : [[across(line[x][k]), axis.place(value)]]));
  const band = (line) => pointList([...points(line, `${y}_low`), ...points(line, `${y}_high`).reverse()]);
  const bands = shown.map((line) => svg("polygon", { points: band(line), fill: line.colour, opacity: 0.15 }));
  const curves = shown.map((line) => svg("polyline", { points: pointList(points(line, y)), ...stroke(line) }, svg("title", {}, line.label)));
  frame.replaceChildren(
    ...gridLines(axis, left, right),
    ...footOf({ ticks: roundTicks(end, Math.max(2, width / rem() / 6)), place: across, label: compact }, xTitle, { left, right, top, bottom, height }),
    framed([...bands, ...curves], top, bottom),
  );
}

const legendOf = (lines) =>
  [...new Map(lines.map((line) => [line.label, line])).values()].map((line) => {
    const sample = svg("svg", { viewBox: "0 0 36 18" }, svg("line", { x1: 0, x2: 36, y1: 9, y2: 9, ...stroke(line) }));
    return html("span", {}, sample, line.label);
  });

// Where the readings change: the answer with the estimates. Returns the function that redraws it.
function setUpTracking({ axes, panels }) {
  const answerOf = ({ time, answer }) => ({ label: "the answer", colour: "#1b2430", dashes: [2, 2], time, estimate: answer });
  const charts = panels.filter(({ tracking }) => tracking.length).map(({ title, tracking, range }) => {
    const frame = svg("svg", { role: "img", "aria-label": "The answer and the estimates against time" });
    byId("tracking-charts").append(html("figure", {}, html("figcaption", {}, title), frame));
    const answers = new Map(tracking.map((line) => [String(line.answer), answerOf(line)]));
    return { frame, lines: [...tracking, ...answers.values()], range };
  });
  byId("tracking").hidden = !charts.length;
  byId("tracking-legend").append(...legendOf(charts.flatMap(({ lines }) => lines)));
  return () => charts.forEach(({ frame, lines, range }) => drawChart(frame, lines, "time", "estimate", axes.time, range, linearAxis));
}

// Returns the function that redraws them.
function setUpCharts({ axes, headline, metrics, linear, panels, cases }) {
  byId("along").hidden = !headline;
  // Runs that were stopped at the same time, after different numbers of ticks, compare by time.
  const ends = (axis) => new Set(panels.flatMap(({ lines }) => lines.map((line) => line[axis].at(-1)))).size;
  const chosen = { x: ends("time") === 1 && ends("ticks") > 1 ? "time" : "ticks", y: headline };
  const frames = panels.map(({ title }) => {
    const frame = svg("svg", { role: "img" });
    byId("charts").append(html("figure", {}, html("figcaption", {}, title), frame));
    return frame;
  });
  const draw = () => {
    for (const button of document.querySelectorAll("#results-view .switch button")) {
      button.setAttribute("aria-pressed", Object.values(chosen).includes(button.value));
    }
    byId("leak-caption").hidden = chosen.y !== "leak";
    const range = linear[chosen.y] ?? logRange(panels.flatMap(({ lines }) => lines.map((line) => line[chosen.y] ?? [])));
    panels.forEach(({ lines }, k) => {
      frames[k].setAttribute("aria-label", `${metrics[chosen.y]} against ${axes[chosen.x]}`);
      drawChart(frames[k], lines, chosen.x, chosen.y, axes[chosen.x], range, linear[chosen.y] ? linearAxis : logAxis);
    });
  };
  const button = (which, value, text) =>
    html("button", { value, click: () => ((chosen[which] = value), draw()) }, text);
  byId("axis-switch").append(...Object.keys(axes).map((name) => button("x", name, name)));
  byId("metric-switch").append(...Object.entries(metrics).map(([name, title]) => button("y", name, title)));
  byId("legend").append(...legendOf(panels.flatMap(({ lines }) => lines)));
  if (cases > panels.length) byId("charts-caption").append(` Shown: ${panels.length} of ${cases} cases.`);
  return draw;
}
