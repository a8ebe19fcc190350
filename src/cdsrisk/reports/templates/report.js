"use strict";

const store = JSON.parse(document.getElementById("figures").textContent);

// Charts: each is drawn when it comes near the screen.

// Plotly writes into what it is given, so a shared value is copied.
const expand = (fields) =>
  Object.fromEntries(Object.entries(fields).map(([key, index]) => [key, structuredClone(store.values[index])]));

function draw(chart) {
  if (chart.data) return;
  const { data, layout } = store.figures[chart.dataset.figure];
  const config = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]] };
  Plotly.newPlot(chart, data.map(expand), { template: store.theme, ...expand(layout) }, config);
}

const nearScreen = new IntersectionObserver(
  (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => draw(entry.target)),
  { rootMargin: "300px" },
);

// Tables: sort by a heading, filter, and turn pages.

function sortRows(rows, column, numeric, direction) {
  const keys = new Map(rows.map((row) => [row, row.cells[column].textContent]));
  if (!numeric) return rows.sort((a, b) => direction * keys.get(a).localeCompare(keys.get(b)));
  keys.forEach((text, row) => keys.set(row, parseFloat(text.replaceAll(",", ""))));
  // A missing figure goes last in either direction.
  return rows.sort((a, b) => isNaN(keys.get(a)) - isNaN(keys.get(b)) || direction * (keys.get(a) - keys.get(b)));
}

function activateGrid(grid) {
  const body = grid.querySelector("tbody");
  const pager = grid.querySelector(".pager");
  const size = body.rows.length;
  const rows = [...body.rows, ...(grid.querySelector("template")?.content.children ?? [])];
  let page = 0;

  function show() {
    const wanted = pager?.querySelector("input").value.toLowerCase();
    const kept = wanted ? rows.filter((row) => row.textContent.toLowerCase().includes(wanted)) : rows;
    const [start, end] = [page * size, Math.min(kept.length, (page + 1) * size)];
    body.replaceChildren(...kept.slice(start, end));
    if (!pager) return;
    const [previous, next] = pager.querySelectorAll("button");
    previous.disabled = start === 0;
    next.disabled = end === kept.length;
    pager.querySelector("output").value = kept.length ? `${start + 1} to ${end} of ${kept.length}` : "No rows match";
  }

  const headings = grid.querySelectorAll("th");
  headings.forEach((heading, column) => {
    heading.onclick = () => {
      const numeric = !heading.classList.contains("t");
      const descending = heading.ariaSort ? heading.ariaSort === "ascending" : numeric;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.ariaSort = descending ? "descending" : "ascending";
      sortRows(rows, column, numeric, descending ? -1 : 1);
      page = 0;
      show();
    };
  });
  if (!pager) return;
  pager.oninput = () => {
    page = 0;
    show();
  };
  pager.querySelectorAll("button").forEach((button) => {
    button.onclick = () => {
      page += Number(button.value);
      show();
    };
  });
  show();
}

// Choices: one view of several.

function activateSwitch(element) {
  const keys = JSON.parse(element.dataset.keys);
  const views = [...element.querySelectorAll(":scope > .view")];
  const selects = [...element.querySelectorAll(":scope > .choices select")];
  let current = 0;

  function show(index) {
    if (views[index] instanceof HTMLTemplateElement) {
      const view = document.createElement("div");
      view.className = "view";
      view.append(views[index].content);
      views[index].replaceWith(view);
      views[index] = view;
      activate(view);
    }
    views[current].hidden = true;
    views[index].hidden = false;
    current = index;
    selects.forEach((select, n) => (select.value = keys[index][n]));
  }

  selects.forEach((select, n) => {
    new Set(keys.map((key) => key[n])).forEach((choice) => select.add(new Option(choice, choice)));
    select.disabled = select.length === 1;
    select.onchange = () => {
      // Not every combination exists: take the view with this choice that keeps most of the others.
      const kept = (key) => key.filter((choice, m) => choice === keys[current][m]).length;
      const scores = keys.map((key) => (key[n] === select.value ? kept(key) : -1));
      show(scores.indexOf(Math.max(...scores)));
    };
  });
}

function activate(root) {
  root.querySelectorAll(".chart").forEach((chart) => nearScreen.observe(chart));
  root.querySelectorAll(".grid").forEach(activateGrid);
  root.querySelectorAll(".switch").forEach(activateSwitch);
}

activate(document);

addEventListener("beforeprint", () => document.querySelectorAll(".chart").forEach(draw));

addEventListener("mouseover", ({ target }) => {
  if (target.matches?.("td a")) target.title = document.getElementById(target.hash.slice(1))?.textContent ?? "";
});

const atTop = new IntersectionObserver(
  (entries) =>
    entries.forEach(({ target, isIntersecting }) =>
      document.querySelector(`nav a[href="#${target.id}"]`).classList.toggle("current", isIntersecting),
    ),
  { rootMargin: "-15% 0px -85% 0px" },
);
document.querySelectorAll("section").forEach((section) => atTop.observe(section));
