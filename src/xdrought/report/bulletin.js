// The bulletin's map through the months, the chosen district, and its table's order and filter.

const map = data.map && drawMap(byId("map"));
const body = document.querySelector(".districts tbody");
const rows = [...body.rows];

function percent(share) {
  return share === null ? "no value" : `${fixed(100 * share, 0)}%`;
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
  const svg = byId("history");
  const chart = drawMonths(svg, data.first, index, scale.name, (n) => classOf(letters[n])[0]);
  const x = chart.x(month + 0.5);
  shape(svg, "line", { x1: x, x2: x, y1: chart.top, y2: chart.bottom, class: "cursor" });
  byId("facts").replaceChildren();
  for (const [label, text] of data.facts[place]) {
    element(byId("facts"), "dt", label);
    element(byId("facts"), "dd", text);
  }
  map.districts.forEach((each, n) => each.classList.toggle("chosen", data.rows[n] === place));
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

[...document.querySelector(".districts thead").rows[1].cells].forEach((heading, column) => {
  const text = heading.textContent;
  heading.replaceChildren();
  element(heading, "button", text).addEventListener("click", () => sortBy(heading, column));
});

map?.districts.forEach((outline, n) => {
  shape(outline, "title", {}, data.names[data.rows[n]]);
  outline.addEventListener("click", () => {
    byId("district").value = data.rows[n];
    update();
  });
});

start(update);
