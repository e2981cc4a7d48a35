// What the pages share: elements, a map and axes. Users' names are only ever set as text.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

function withText(node, parent, text) {
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function element(parent, name, text) {
  return withText(document.createElement(name), parent, text);
}

function shape(parent, name, attributes, text) {
  const node = document.createElementNS(byId("namespace").namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  return withText(node, parent, text);
}

function fixed(value, digits) {
  if (value === null) return "no value";
  const text = Math.abs(value).toFixed(digits);
  return value < 0 && Number(text) ? `−${text}` : text;
}

function classOf(letter) {
  return data.map.classes[letter.charCodeAt(0) - "a".charCodeAt(0)];
}

// It gives the districts' outlines, and functions that paint the places and mark a district.
function drawMap(outer) {
  const { view, degrees, places, gauges, borders, outlines, classes } = data.map;
  const [x, y, width, height] = view;
  const svg = shape(outer, "svg", { x, y, width, height, viewBox: view.join(" ") });
  const cells = shape(svg, "g", { class: gauges ? "gauges" : "cells" });
  if (outlines.length && !gauges) {
    const clip = shape(svg, "clipPath", { id: "districts" });
    shape(clip, "path", { d: outlines.join("") });
    cells.setAttribute("clip-path", "url(#districts)");
  }
  const layers = classes.map(([fill]) => shape(cells, "path", { fill }));
  shape(svg, "path", { d: borders, class: "border" });
  const districts = outlines.map((d) => shape(svg, "path", { d, class: "district" }));
  const marks = ["halo", ""].map((each) => shape(svg, "path", { class: `chosen-district ${each}` }));
  const labels = shape(outer, "g", {});
  function paint(letters) {
    layers.forEach((layer, place) => {
      const own = places.filter((_, each) => classOf(letters[each]) === classes[place]);
      layer.setAttribute("d", own.join(""));
    });
    labelMap(outer, labels, view, degrees);
  }
  const mark = (place) => marks.forEach((each) => each.setAttribute("d", outlines[place] ?? ""));
  return { districts, paint, mark };
}

// The degrees keep their size on the screen, whatever the map's.
function labelMap(svg, labels, [x, y, width, height], [across, up]) {
  const tallest = parseFloat(getComputedStyle(svg).maxHeight);
  const size = across ? 12 * Math.max(width / ((svg.clientWidth || 320) - 64), height / tallest) : 0;
  svg.setAttribute("viewBox", `${x - 4 * size} ${y} ${width + 5.3 * size} ${height + 1.4 * size}`);
  labels.replaceChildren();
  labels.setAttribute("font-size", size);
  for (const [at, text] of across ?? []) {
    shape(labels, "text", { x: at, y: y + height + size, "text-anchor": "middle" }, text);
  }
  for (const [at, text] of up ?? []) {
    shape(labels, "text", { x: x - size / 3, y: at + size / 3, "text-anchor": "end" }, text);
  }
}

function ticks(low, high) {
  const step = [0.25, 0.5, 1, 2, 5].find((each) => (high - low) / each <= 6);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, n) => (first + n) * step);
}

// An empty chart in the screen's own pixels, so that its text is as large on a phone.
function drawAxes(svg, { height, across, up, marks, xLabel, yLabel, right = 10 }) {
  const width = svg.clientWidth || 320;
  const [left, top, bottom] = [38, 24, height - (xLabel ? 42 : 24)];
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  const x = (at) => left + ((at - across[0]) / (across[1] - across[0])) * (width - right - left);
  const y = (at) => bottom - ((at - up[0]) / (up[1] - up[0])) * (bottom - top);
  for (const at of ticks(...up)) {
    shape(svg, "line", { x1: left, x2: width - right, y1: y(at), y2: y(at), class: "grid" });
    shape(svg, "text", { x: left - 5, y: y(at) + 4, "text-anchor": "end" }, `${at}`.replace("-", "−"));
  }
  for (const [at, text] of marks) {
    shape(svg, "line", { x1: x(at), x2: x(at), y1: bottom, y2: bottom + 4, class: "tick" });
    shape(svg, "text", { x: x(at), y: bottom + 17, "text-anchor": "middle" }, text);
  }
  shape(svg, "text", { x: 0, y: 13 }, yLabel);
  if (xLabel) shape(svg, "text", { x: width / 2, y: height - 6, "text-anchor": "middle" }, xLabel);
  return { x, y };
}

// Monthly values as bars. The first is of the month numbered 12 × year + month − 1.
// The axis also takes in the values of `beside`.
function drawMonths(svg, { first, values, yLabel, colourOf, cursor, beside = [] }) {
  const reach = Math.max(2, ...[...values, ...beside].map((each) => Math.ceil(Math.abs(each))));
  const years = Math.ceil(values.length / 72);
  const marks = values
    .map((_, n) => [n, (first + n) / 12])
    .filter(([, year]) => year % years === 0);
  const across = [0, values.length];
  const { x, y } = drawAxes(svg, { height: 190, across, up: [-reach, reach], marks, yLabel });
  values.forEach((value, n) => {
    if (value === null) return;
    const size = { width: x(1) - x(0), height: Math.abs(y(value) - y(0)) };
    const fill = colourOf(n);
    shape(svg, "rect", { x: x(n), y: y(Math.max(value, 0)), ...size, fill, class: "bar" });
  });
  const middle = x(cursor + 0.5);
  shape(svg, "line", { x1: middle, x2: middle, y1: y(reach), y2: y(-reach), class: "cursor" });
  return { x, y };
}

function start(update) {
  for (const each of document.querySelectorAll(".interactive")) each.hidden = false;
  for (const each of document.querySelectorAll(".controls")) each.addEventListener("input", update);
  addEventListener("resize", update);
  update();
}
