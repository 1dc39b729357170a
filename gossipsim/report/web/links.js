// A stage's links. Each keeps its elements for as long as it is in range, so that it can be clicked.

class Links {
  // `clickable` gives the attributes for clicks on an edge, if anyone listens for those.
  constructor(ids, { radius, width, clickable }) {
    Object.assign(this, { ids, radius, width, clickable, cut: new Set(), drawn: new Map() });
    this.layers = [svg("g"), svg("g"), svg("g")];
  }

  // `arcs` are the directions that get an arrow.
  draw(edges, arcs, points) {
    const before = this.drawn;
    this.drawn = new Map();
    for (const edge of edges) {
      const key = edge[0] * this.ids.length + edge[1];
      this.drawn.set(key, before.get(key) ?? this.added(edge));
    }
    for (const [key, { lines }] of before) if (!this.drawn.has(key)) lines.forEach((line) => line.remove());
    for (const { edge, lines } of this.drawn.values()) {
      const [from, to] = [points[edge[0]], points[edge[1]]];
      // Thousands of lines may move in each frame, and attributes would take them through text.
      for (const { x1, y1, x2, y2 } of lines) [x1.baseVal.value, y1.baseVal.value, x2.baseVal.value, y2.baseVal.value] = [...from, ...to];
    }
    const size = clamp(0.7 * this.radius, 4, 14);
    this.layers[1].replaceChildren(...arcs.map(([from, to]) => arrowhead(points[from], points[to], this.radius + 1, size)));
  }

  added(edge) {
    const line = svg("line", { class: this.cut.has(edgeKey(edge)) ? "edge cut" : "edge", "stroke-width": this.width });
    this.layers[0].append(line);
    if (!this.clickable) return { edge, lines: [line] };
    // A broad, unseen band along the edge, since a thin line is hard to hit.
    const name = edge.map((node) => this.ids[node]).join("–");
    const attributes = { class: "handle", "data-link": name, "stroke-width": clamp(this.radius, 6, 20), ...this.clickable(edge) };
    const handle = svg("line", attributes, svg("title", {}, `link ${name}`));
    this.layers[2].append(handle);
    return { edge, lines: [line, handle] };
  }

  markCut(cut) {
    this.cut = cut;
    for (const { edge, lines: [line] } of this.drawn.values()) line.classList.toggle("cut", cut.has(edgeKey(edge)));
  }
}
