// Building elements. Text always goes in as text nodes, so users' names are never markup.

const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else element.setAttribute(name, value);
  }
  element.append(...children.flat().filter((child) => child !== null));
  return element;
}

const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function short(value) {
  if (!Number.isFinite(value)) return "diverged";
  const size = Math.abs(value);
  return size && (size < 1e-3 || size >= 1e6) ? value.toExponential(1) : String(size >= 999.5 ? Math.round(value) : +value.toPrecision(3));
}

// An estimate's first coordinate. One that is not finite was stored as text, and gives NaN.
const firstOf = (value) => Number(Array.isArray(value) ? value[0] : (value ?? NaN));

// The lowest and the highest of the finite values; NaN if there are none.
function extent(values) {
  const finite = values.filter(Number.isFinite);
  return [Math.min, Math.max].map((pick) => finite.reduce((a, b) => pick(a, b), finite[0] ?? NaN));
}

// Near the `middle`, a value is shown to the `finest` power of ten, and further off to three digits of its distance.
function valueFormat([middle, finest]) {
  return (value) => {
    const place = Math.max(finest, Math.floor(Math.log10(Math.abs(value - middle))) - 2);
    if (!Number.isFinite(value) || place > 6) return short(value);
    if (place >= -6 && Math.abs(value) < 1e9) return String(+value.toFixed(Math.max(-place, 0)));
    return value ? value.toExponential(clamp(Math.floor(Math.log10(Math.abs(value))) - place, 0, 15)) : "0";
  };
}

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 }).format;
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

// How many entries of a sorted list are at most `value`.
function countUpTo(list, value, key = (entry) => entry) {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (key(list[middle]) <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}
