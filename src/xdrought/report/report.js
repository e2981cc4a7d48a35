// The report's curves for a chosen time scale and area, and the chosen drought's map and timeline.

const map = data.map && drawMap(byId("map"));

function line(svg, points, attributes) {
  const known = points.filter(([, y]) => y !== null);
  return shape(svg, "polyline", { points: known.join(" "), fill: "none", ...attributes });
}

function choose(id, value) {
  byId(id).value = value;
  update();
}

function drawLevels(svg, curves, at, x, area) {
  const { lower, upper } = curves.find((each) => each.shaded) ?? {};
  if (lower) {
    const points = [...at(lower), ...at(upper).reverse()].join(" ");
    shape(svg, "polygon", { points, class: "interval" });
  }
  let above = -Infinity;
  for (const { severity, colour, extrapolated, period } of [...curves].reverse()) {
    const dashes = extrapolated ? "6 4" : "none";
    line(svg, at(severity), { stroke: colour, "stroke-width": 2.5, "stroke-dasharray": dashes });
    const [cx, cy] = at(severity)[area];
    if (cy !== null) shape(svg, "rect", { x: cx - 4, y: cy - 4, width: 8, height: 8, fill: colour });
    above = Math.max(at(severity).at(-1)[1] + 4, above + 12);
    shape(svg, "text", { x: x(data.areas.at(-1)) + 6, y: above }, `${period} yr`);
  }
}

// Each is named at its left end, with the names moved apart.
function drawObserved(svg, window, chosen, at) {
  const drawn = [...new Set([...data.windows[window].drawn, chosen ?? []].flat())]
    .map((place) => [place, at(data.droughts[place].profiles[window]).filter(([, y]) => y !== null)])
    .filter(([, points]) => points.length)
    .sort((one, other) => one[1][0][1] - other[1][0][1]);
  let above = -Infinity;
  for (const [place, points] of drawn) {
    const group = shape(svg, "g", { class: place === chosen ? "observed chosen" : "observed" });
    const [x, y] = points[0];
    above = Math.max(y, above + 14);
    line(group, points, { class: "reach" });
    line(group, [[x - 12, above], ...points], {});
    for (const [cx, cy] of points) shape(group, "circle", { cx, cy, r: place === chosen ? 3.5 : 2.5 });
    shape(group, "text", { x: x - 14, y: above + 4, "text-anchor": "end" }, data.droughts[place].name);
    group.addEventListener("click", (event) => {
      event.stopPropagation();
      choose("drought", place);
    });
  }
  svg.append(...svg.querySelectorAll(".chosen"));
}

function drawCurves(window, area, drought) {
  const { curves } = data.windows[window];
  const sizes = [
    ...curves.flatMap((each) => [...each.severity, ...(each.shaded ? each.upper : [])]),
    ...data.droughts.flatMap((each) => each.profiles[window]),
  ];
  const [svg, top] = [byId("curves"), 1.08 * Math.max(1, ...sizes)];
  const least = Math.min(data.areas[0], 0.9);
  const roomForNames = ((1 - least) * 74) / Math.max(svg.clientWidth - 164, 100);
  const { x, y } = drawAxes(svg, {
    height: svg.clientWidth > 420 ? 380 : 320,
    across: [least - roomForNames, 1],
    up: [0, top],
    marks: [0.1, 0.4, 0.7, 1].filter((each) => each >= least).map((n) => [n, `${100 * n}%`]),
    xLabel: "Driest share of the region",
    yLabel: `Severity: mean of −${data.windows[window].name}`,
    right: 52,
  });
  const at = (values) => values.map((each, n) => [x(data.areas[n]), each === null ? null : y(each)]);
  const cursor = x(data.areas[area]);
  shape(svg, "line", { x1: cursor, x2: cursor, y1: y(0), y2: y(top), class: "cursor" });
  drawLevels(svg, curves, at, x, area);
  drawObserved(svg, window, drought, at);
  svg.onclick = (event) => {
    const left = event.clientX - svg.getBoundingClientRect().left;
    const gaps = data.areas.map((each) => Math.abs(x(each) - left));
    choose("area", gaps.indexOf(Math.min(...gaps)));
  };
}

// An interval stays whole, beside its value or under it.
function addRow(body, texts) {
  const row = element(body, "tr");
  for (const text of texts) {
    const [value, interval] = text.split(/(?=\()/);
    const cell = element(row, "td", value);
    if (interval) element(cell, "small", interval);
  }
  return row;
}

function showLevels(window, area, drought) {
  const { name, curves } = data.windows[window];
  const part = byId("area").selectedOptions[0].textContent;
  byId("levels").caption.textContent = `Return levels of ${name} over ${part}`;
  const body = byId("levels").tBodies[0];
  body.replaceChildren();
  for (const curve of curves) addRow(body, curve.rows[area]);
  if (!drought) return;
  const severity = drought.profiles[window][area];
  const text = severity === null ? "no drought at this time scale and area" : fixed(severity, 2);
  const row = addRow(body, [drought.name, text]);
  row.className = "chosen";
  row.cells[1].colSpan = byId("levels").rows[0].cells.length - 1;
}

function showDrought(drought, window, area) {
  byId("drought-text").textContent = drought.text;
  const inside = (n) => drought.start <= drought.first + n && drought.first + n <= drought.end;
  drawMonths(byId("timeline"), {
    first: drought.first,
    values: drought.timelines[window][area],
    yLabel: `Mean ${data.windows[window].name} over ${byId("area").selectedOptions[0].textContent}`,
    colourOf: (n) => (inside(n) ? "#b84a00" : "#ccc"),
    cursor: drought.peaks[window] - drought.first,
  });
  if (!map) return;
  const [title, letters] = drought.maps[window];
  byId("map-title").textContent = title;
  map.paint(letters);
}

function update() {
  const [window, area] = ["window", "area"].map((id) => Number(byId(id).value));
  const drought = data.droughts.length ? Number(byId("drought").value) : null;
  drawCurves(window, area, drought);
  showLevels(window, area, data.droughts[drought]);
  if (drought !== null) showDrought(data.droughts[drought], window, area);
}

byId("still").open = false;
addEventListener("beforeprint", () => (byId("still").open = true));
start(update);
