// The bulletin's map through the months, the chosen district, and its table's order and filter.

const map = data.map && drawMap(byId("map"));
const body = document.querySelector(".districts tbody");
const rows = [...body.rows];

function percent(share) {
  if (share === null) return "no value";
  if (share > 0 && share < 0.005) return "under 1%";
  return share > 0.995 && share < 1 ? "over 99%" : `${fixed(100 * share, 0)}%`;
}

// The outlook is of one time scale, and stands at its own month.
function drawHistory(place, scale, month) {
  const { index, letters } = scale.districts[place];
  const outlook = (scale === data.scales[data.leading] && data.outlooks?.[place]) || [];
  const [expected, lower, upper] = outlook.includes(null) ? [] : outlook;
  const ahead = expected === undefined ? 0 : data.ahead;
  const svg = byId("history");
  const { x, y } = drawMonths(svg, {
    first: data.first,
    values: [...index, ...Array(ahead).fill(null)],
    yLabel: `Mean ${scale.name}${ahead ? `, and the outlook's ${percent(data.confidence)} range` : ""}`,
    colourOf: (n) => classOf(letters[n])[0],
    cursor: month,
    beside: outlook,
  });
  if (!ahead) return;
  const cx = x(index.length + ahead - 0.5);
  shape(svg, "line", { x1: cx, x2: cx, y1: y(lower), y2: y(upper), class: "outlook" });
  shape(svg, "circle", { cx, cy: y(expected), r: 3.5, class: "outlook" });
}

function showDistrict(place, scale, month) {
  const { index, letters, share } = scale.districts[place];
  const when = `${scale.name} in ${data.months[month]}`;
  byId("district-name").textContent = data.names[place];
  byId("district-state").textContent =
    index[month] === null
      ? `${when} has no value.`
      : `${when}: ${fixed(index[month], 2)}, ${classOf(letters[month])[1]}. ` +
        `Area in drought: ${percent(share[month])}.`;
  drawHistory(place, scale, month);
  byId("facts").replaceChildren();
  for (const [label, text] of data.facts[place]) {
    element(byId("facts"), "dt", label);
    element(byId("facts"), "dd", text);
  }
  map.mark(data.rows.indexOf(place));
}

function choose(place) {
  byId("district").value = place;
  update();
}

// A button in place of a cell's text.
function makeButton(cell, action) {
  const text = cell.textContent;
  cell.replaceChildren();
  element(cell, "button", text).addEventListener("click", action);
}

function update() {
  const wanted = byId("filter").value.trim().toLowerCase();
  for (const row of rows) {
    const text = `${row.cells[0].textContent} ${row.cells[1].textContent}`.toLowerCase();
    row.hidden = !text.includes(wanted);
  }
  byId("count").textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length} shown`;
  if (!map) return;
  const [month, scale] = [Number(byId("month").value), data.scales[byId("scale").value]];
  byId("month").setAttribute("aria-valuetext", data.months[month]);
  byId("state").textContent =
    `${scale.name}, ${data.months[month]}. Area in drought: ${percent(scale.share[month])}.`;
  map.paint(scale.maps[month]);
  showDistrict(Number(byId("district").value), scale, month);
}

// A cell without a value comes last in both directions.
function sortBy(heading, column) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const each of heading.parentNode.cells) each.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const key = (row) => data.keys[rows.indexOf(row)][column];
  const order = (one, other) =>
    (one === null) - (other === null) || sign * (column ? one - other : one.localeCompare(other));
  body.append(...[...rows].sort((one, other) => order(key(one), key(other))));
}

[...document.querySelector(".districts thead").rows[1].cells].forEach((heading, column) =>
  makeButton(heading, () => sortBy(heading, column)),
);

map?.districts.forEach((outline, n) => {
  shape(outline, "title", {}, data.names[data.rows[n]]);
  outline.addEventListener("click", () => choose(data.rows[n]));
});

(map && rows.length > 1 ? rows : []).forEach((row, place) =>
  makeButton(row.cells[0], () => {
    choose(place);
    byId("district").focus();
    byId("district-name").scrollIntoView({ block: "center" });
  }),
);

start(update);
