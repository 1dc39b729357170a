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
  return size && (size < 1e-3 || size >= 1e6) ? value.toExponential(1) : String(+value.toPrecision(3));
}

// An estimate's first coordinate. One that is not finite was stored as text, and gives NaN.
const firstOf = (value) => Number(Array.isArray(value) ? value[0] : (value ?? NaN));

// The lowest and the highest of the finite values; NaN if there are none.
function extent(values) {
  const finite = values.filter(Number.isFinite);
  return [Math.min, Math.max].map((pick) => finite.reduce((a, b) => pick(a, b), finite[0] ?? NaN));
}

// Shows values of this range to a hundredth of its width or finer, so that 101325 differs from 101327.
function valueFormat([low, high]) {
  const finest = Math.floor(Math.log10(high - low)) - 2;
  return (value) => {
    const place = Math.abs(value) < 10 ** (finest + 2) && finest >= 0 ? finest - 1 : finest; // 10.7 beside 109
    if (!Number.isFinite(value) || Math.abs(value) > 1e3 * Math.max(-low, high)) return short(value);
    if (place >= -6 && Math.abs(value) < 1e9) return String(+value.toFixed(Math.max(-place, 0)));
    return value ? value.toExponential(clamp(Math.floor(Math.log10(Math.abs(value))) - place, 0, 15)) : "0";
  };
}

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 }).format;
const whole = (value) => Math.round(value).toLocaleString("en");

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
