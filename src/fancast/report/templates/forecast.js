"use strict";
// A printout opens every series listed, unless that would run to more pages than this.
const MOST_OPENED_IN_PRINT = 24;

const list = document.getElementById("series");
const search = document.getElementById("search");
const expand = document.getElementById("expand");
const heads = [...document.querySelectorAll("[data-sort]")];
const collator = new Intl.Collator(undefined, { numeric: true });
const plain = (text) => text.normalize("NFD").replace(/\p{Diacritic}/gu, "").toLowerCase();

const entries = [...list.children].map((element) => {
  const name = element.querySelector("b").textContent;
  return { element, name, text: plain(name), verdict: element.querySelector(".verdict").textContent };
});
const listed = () => entries.map(({ element }) => element).filter((element) => !element.hidden);

function filter() {
  const words = plain(search.value).split(/\s+/).filter(Boolean);
  for (const { element, text, verdict } of entries) {
    element.hidden = !words.every((word) => text.includes(word) || verdict === word);
  }
  const [found, all] = [listed().length, entries.length].map((n) => n.toLocaleString("en"));
  document.getElementById("found").textContent = `${found} of ${all}`;
}

function sort(head) {
  const key = head.dataset.sort;
  const order = head.dataset.order ? -head.dataset.order : key === "name" ? 1 : -1;
  for (const other of heads) delete other.dataset.order;
  head.dataset.order = order;
  const compare = (one, other) => {
    if (key === "name") return order * collator.compare(one.name, other.name);
    const [a, b] = [one, other].map(({ element }) => parseFloat(element.dataset[key]));
    // What is unknown goes last in either direction.
    return isNaN(a) - isNaN(b) || order * (a - b) || 0;
  };
  list.append(...[...entries].sort(compare).map(({ element }) => element));
}

// A long page keeps each table in <noscript>, which costs nothing to load while scripts run.
function unfold(element) {
  const table = element.querySelector("noscript");
  if (table) table.outerHTML = table.textContent;
  element.open = true;
}

function reveal(id) {
  const element = document.getElementById(id);
  if (element?.parentElement !== list) return;
  search.value = "";
  filter();
  unfold(element);
  element.scrollIntoView();
}

search.addEventListener("input", filter);
list.addEventListener("toggle", ({ target }) => target.open && unfold(target), true);
for (const head of heads) head.addEventListener("click", () => sort(head));
for (const link of document.querySelectorAll('a[href^="#"]')) {
  link.addEventListener("click", () => reveal(link.hash.slice(1)));
}
expand.addEventListener("click", () => {
  const isOpening = expand.textContent === "Open all";
  if (isOpening) listed().forEach(unfold);
  else for (const { element } of entries) element.open = false;
  expand.textContent = isOpening ? "Close all" : "Open all";
});

let openedForPrint = [];
addEventListener("beforeprint", () => {
  const shown = listed();
  openedForPrint = shown.length <= MOST_OPENED_IN_PRINT ? shown.filter((one) => !one.open) : [];
  openedForPrint.forEach(unfold);
});
addEventListener("afterprint", () => {
  for (const element of openedForPrint) element.open = false;
});

document.querySelector(".tools").hidden = false;
filter();
reveal(location.hash.slice(1));
