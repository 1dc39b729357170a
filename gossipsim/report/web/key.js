// The key under the graphs. It names only what occurs in the runs on show.

function drawKey(runs, scales, { showing, answer }) {
  const entry = (text, className, ...shapes) =>
    html("span", {}, svg("svg", { viewBox: "-11 -11 22 22" }, svg("g", { class: className, fill: "#fff" }, shapes)), text);
  const marked = (text, status) => entry(text, `node ${status}`, nodeShape(9, false), svg("text", { class: "mark" }, MARKS[status]));
  const dash = (className) => svg("line", { class: className, x1: -11, x2: 11, "stroke-width": 2 });
  const some = (test) => runs.some(test);
  const done = (action) => some((run) => run.changes.some((change) => change.action === action));
  const ever = (action, name) => done(action) || some((run) => run.frames.some((frame) => frame[name].size));
  const asleep = done("sleep") || some((run) => run.frames.some(({ down, dead, away }) => down.size > dead.size + away.size));
  const ramp = html("i", { class: "ramp", style: `background:linear-gradient(90deg,${RAMP.map((c) => `rgb(${c})`)})` });
  const [low, high] = showing !== "values" ? scales.errorColours.map(short) : scales.colours.map(scales.format);
  const entries = [
    some((run) => !run.no_problem || showing === "values") && html("span", {}, showing !== "values" ? `${errorNameOf(runs)} ≤ ${low}` : `estimate ${low}`, ramp, showing !== "values" ? `≥ ${high}` : high),
    answer && showing === "values" && some((run) => run.answer !== null) && entry("the answer", "", dash("answer")),
    some((run) => run.outliers.length) && entry("outlier", "node", nodeShape(7, true)),
    entry("message with values", "message", svg("circle", { r: 5 })),
    some((run) => run.messages.some((m) => !m.floats)) && entry("without", "message empty", svg("circle", { r: 5 })),
    some((run) => run.messages.some((m) => m.broadcast)) && entry("broadcast", "", svg("circle", { class: "wave", r: 9 })),
    some((run) => run.messages.some(isLost)) && entry("lost", "message lost", cross(0, 0, 6)),
    some((run) => run.graph.changing) && entry("link in range", "", dash("edge")),
    some((run) => run.graph.radius) && entry("the chosen node's range", "", svg("circle", { class: "range", r: 9 })),
    some((run) => run.graph.arcs || run.graph.one_way) && entry("one-way link", "", dash("edge"), arrowhead([-11, 0], [11, 0], 0, 9)),
    asleep && marked("asleep", "asleep"),
    ever("die", "dead") && marked("dead", "dead"),
    ever("away", "away") && marked("yet to join", "away"),
    done("reboot") && entry("just rebooted", "node rebooted", svg("circle", { class: "ring", r: 8 })),
    ever("lie", "liars") && marked("liar", "liar"),
    ever("cut", "cut") && entry("cut link", "", dash("edge cut")),
  ];
  byId("key").replaceChildren(...entries.filter(Boolean));
}
