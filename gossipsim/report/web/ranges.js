// Looks up a changing graph at any moment: where its nodes are, and which links are in range.
// A link is the number sender × nodes + receiver. Unless the graph is `one_way`, that of the lower node stands for both.

const linkEnds = (link, { ids }) => [Math.floor(link / ids.length), link % ids.length];

// One moment of a changing graph. `snapshot` is the earlier time that it shows, if nothing later was recorded.
class Reach {
  constructor(graph, links, places, snapshot) {
    Object.assign(this, { graph, links: new Set(links), places, snapshot });
    const pairs = [...this.links].map((link) => linkEnds(link, graph));
    this.arcs = graph.one_way ? pairs : [];
    this.edges = pairs.filter(([from, to]) => from < to || !this.reaches(to, from)).map((pair) => [Math.min(...pair), Math.max(...pair)]);
  }

  reaches(from, to) {
    if (!this.graph.one_way && from > to) return this.reaches(to, from);
    return this.links.has(from * this.graph.ids.length + to);
  }

  joins(one, other) {
    return this.reaches(one, other) || this.reaches(other, one);
  }
}

class Ranges {
  constructor({ graph, frames, link_changes, every_link_until, turns, every_turn_until }) {
    Object.assign(this, { graph, frames, changes: link_changes, every_link_until, every_turn_until, links: new Set(), applied: 0 });
    this.paths = turns?.map((later, node) => [[0, ...graph.xy[node]], ...later]);
  }

  at(asked) {
    const time = Math.min(asked, this.frames.at(-1).time); // the graph stands still from the stop on
    const frame = this.frames[Math.max(countUpTo(this.frames, time, (one) => one.time) - 1, 0)];
    const walked = Math.min(time, this.every_turn_until);
    const places = frame.places ?? this.paths?.map((path) => placeOn(path, walked));
    if (time < this.every_link_until) return new Reach(this.graph, this.changedThrough(time), places);
    if (frame.in_range) return new Reach(this.graph, frame.in_range, places, frame.time);
    if (places) return new Reach(this.graph, linksWithin(places, this.graph.radius), places, walked < time ? walked : undefined);
    return new Reach(this.graph, this.changedThrough(time), places, this.changes.at(-1)[0]);
  }

  // A change flips its links, so to go back in time is to make it again.
  changedThrough(time) {
    const wanted = countUpTo(this.changes, time, ([when]) => when);
    for (const [, links] of this.changes.slice(Math.min(this.applied, wanted), Math.max(this.applied, wanted))) {
      for (const link of links) this.links.delete(link) || this.links.add(link);
    }
    this.applied = wanted;
    return this.links;
  }

  // The links that come into range at exactly this time, and those that leave it.
  changeAt(time) {
    const [when, links] = this.changes[countUpTo(this.changes, time, ([one]) => one) - 1];
    const [changed, now] = [when === time ? links : [], this.changedThrough(time)];
    return [true, false].map((near) => changed.filter((link) => now.has(link) === near).map((link) => linkEnds(link, this.graph)));
  }
}

function placeOn(path, time) {
  const passed = countUpTo(path, time, ([when]) => when);
  if (passed === path.length) return path.at(-1).slice(1);
  const [[begins, x1, y1], [ends, x2, y2]] = [path[passed - 1], path[passed]];
  const share = (time - begins) / (ends - begins);
  return [x1 + (x2 - x1) * share, y1 + (y2 - y1) * share];
}

function linksWithin(places, radius) {
  const links = [];
  places.forEach(([x, y], one) => {
    for (let other = one + 1; other < places.length; other++) {
      if ((places[other][0] - x) ** 2 + (places[other][1] - y) ** 2 <= radius ** 2) links.push(one * places.length + other);
    }
  });
  return links;
}
