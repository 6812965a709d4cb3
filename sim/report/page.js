// Whatever has `data-file` and `data-line` shows that line when it is chosen. A row of the list and a box of
// the picture that share a `data-step` are chosen together. Text is only ever moved as text.
"use strict";

const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const places = all("[data-file]");

function showSource(place) {
  const { file, line, title, words } = place.dataset;
  for (const other of all("#files > *")) other.hidden = other.id !== `file${file}`;
  document.querySelector("#caption b").textContent = title;
  document.querySelector("#caption span").textContent = words;
  const row = document.querySelector(`#file${file} [data-number="${line}"]`);
  document.getElementById("missing").hidden = Boolean(row);
  if (!row) return;
  row.classList.add("chosen");
  const files = document.getElementById("files");
  files.scrollTo(0, row.offsetTop - (files.clientHeight - row.offsetHeight) / 2);
}

// Each group is one stop for Tab, and the arrows move within it.
const groupOf = (place) => all("[data-file]", place.closest("section"));

function choose(place) {
  for (const old of all(".chosen")) old.classList.remove("chosen");
  const { step } = place.dataset;
  for (const twin of step ? places.filter((other) => other.dataset.step === step) : [place]) {
    twin.classList.add("chosen");
    for (const other of groupOf(twin)) other.tabIndex = other === twin ? 0 : -1;
  }
  showSource(place);
}

function move(event, place) {
  const group = groupOf(place), at = group.indexOf(place);
  const to = { ArrowDown: at + 1, j: at + 1, ArrowUp: at - 1, k: at - 1, Home: 0, End: group.length - 1 }[event.key];
  if (!group[to] || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  group[to].focus();
}

for (const place of places) {
  place.tabIndex = groupOf(place)[0] === place ? 0 : -1;
  for (const type of ["click", "focus"]) place.addEventListener(type, () => choose(place));
  place.addEventListener("keydown", (event) => move(event, place));
}
const first = places.find((place) => "first" in place.dataset) || places[0];
if (first) choose(first);

// A picture shrinks to fit, unless its words would then be too small to read.
for (const picture of all(".picture")) {
  const SMALLEST_SCALE = 0.5;
  const button = picture.closest("section").querySelector(".zoom");
  const width = picture.querySelector("svg").width.baseVal.value;
  const fit = (fitted) => {
    picture.classList.toggle("fitted", fitted);
    button.textContent = fitted ? "Show at full size" : "Fit to the page";
  };
  fit(picture.clientWidth >= width * SMALLEST_SCALE);
  button.addEventListener("click", () => fit(!picture.classList.contains("fitted")));
  new ResizeObserver(() => { button.hidden = width <= picture.clientWidth; }).observe(picture);
}
