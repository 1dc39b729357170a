// A column of trials.csv against a swept key. The records are those of swept.py, as lists.

function sweptAxis([, [low, high], logarithmic, ticks], end, start, most) {
  if (!logarithmic) return linearAxis([low, high], end, start, most);
  const place = (value) => placed(Math.log(Math.max(value, low) / low) / Math.log(high / low), end, start);
  return { ticks: ticks.map(([value]) => value), place, label: (value) => new Map(ticks).get(value) };
}

function drawSwept(frame, x, y, lines, looks) {
  const { width, height } = frame.getBoundingClientRect();
  const [right, top, bottom] = [width - 1.2 * rem(), 0.6 * rem(), height - 2.8 * rem()];
  const up = sweptAxis(y, top, bottom, 6);
  const left = marginFor(up);
  const across = sweptAxis(x, right, left, Math.max(2, width / rem() / 6));
  const marks = lines.flatMap(([label, points]) => {
    const look = looks.get(label);
    const dots = points.flatMap(([at, mean, low, high, whole]) => [
      svg("line", { x1: across.place(at), x2: across.place(at), y1: up.place(low), y2: up.place(high), stroke: look.colour }),
      svg("circle", { cx: across.place(at), cy: up.place(mean), r: rem() / 4, stroke: look.colour, fill: whole ? look.colour : "white" }, svg("title", {}, `${label} at ${at}: ${short(mean)}`)),
    ]);
    return [svg("polyline", { points: pointList(points.map(([at, mean]) => [across.place(at), up.place(mean)])), ...stroke(look) }), ...dots];
  });
  frame.replaceChildren(...gridLines(up, left, right), ...footOf(across, x[0], { left, right, top, bottom, height }), framed(marks, top, bottom));
}

// Returns the function that redraws them.
function setUpSweep({ looks, keys, columns, charts }) {
  const [key, column, styles] = [byId("sweep-key"), byId("sweep-column"), new Map(looks)];
  const draw = () => {
    const [x, y, panels] = charts[key.selectedIndex][column.selectedIndex];
    const figures = panels.map(([title, lines]) => {
      const named = lines.map(([label, , slope]) => ({ ...styles.get(label), label: slope ? `${label}, ${slope}` : label }));
      const frame = svg("svg", { role: "img", "aria-label": `${y[0]} against ${x[0]}` });
      return html("figure", {}, html("figcaption", {}, title ? `${y[0]}, at ${title}` : y[0]), frame, html("div", { class: "legend" }, legendOf(named)));
    });
    byId("sweep-charts").replaceChildren(...figures);
    panels.forEach(([, lines], k) => drawSwept(figures[k].querySelector("svg"), x, y, lines, styles));
  };
  for (const [menu, names] of [[key, keys], [column, columns]]) fill(menu, { change: draw }, names.map((name) => html("option", {}, name)));
  byId("sweep").hidden = false;
  return draw;
}
