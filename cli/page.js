// Shows the report that html.c embeds. All text enters the page as text nodes, never as markup.
// @ts-check
"use strict";

/**
 * @typedef {[file: number, line: number, column: number, text: number, kind: number]} Note
 *   `kind` is a role; in a schedule it is twice the lane, plus one for a key step.
 * @typedef {{rule: string, level: string, message: number, notes: Note[],
 *            lanes?: string[], rows?: Note[]}} Item
 * @typedef {{kind: string, message: string, remedy: string,
 *            file: string, line: number, column: number}} Approximation
 * @typedef {{command: string, tally: string, approximations: Approximation[], items: Item[],
 *            texts: string[], files: {name: string, lines: string[]}[]}} Report
 */

const ROLES = ["site", "remote", "path", "doubt"];
const ITEMS_PER_PAGE = 200, LINES_PER_CHUNK = 200, LINE_HEIGHT = 18;
const INVISIBLE = /[\0-\x08\n-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ufeff]/g;

/** @param {string} id */
const byId = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

/** @type {Report} */
const report = JSON.parse(byId("data").textContent ?? "");
const resultCount = report.items.length;

const view = {
  item: -1, // the one that is open
  file: -1,
  line: 0, // if not 0, only items that mention this line of `file` are listed
  limit: ITEMS_PER_PAGE,
  /** @type {HTMLElement[]} */
  lines: [],
  /** @type {(() => void)[]} what undoes the marks in the source */
  marks: [],
};

/** @param {string} text */
function visible(text) {
  return text.replace(INVISIBLE, (character) =>
    `<U+${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}>`);
}

/** @param {string} tag @param {string} classes @param {(Node | string)[]} children */
function element(tag, classes, ...children) {
  const made = document.createElement(tag);
  if (classes) made.className = classes;
  made.append(...children.map((child) => (typeof child === "string" ? visible(child) : child)));
  return made;
}

/** @param {string} classes @param {() => void} action @param {(Node | string)[]} children */
function button(classes, action, ...children) {
  const made = element("button", classes, ...children);
  made.addEventListener("click", action);
  return made;
}

/** @param {Note} note */
function placeOf([file, line]) {
  return line ? `${report.files[file].name}:${line}` : "";
}

/** The place without its folders. @param {Note} note */
function shortPlaceOf(note) {
  return placeOf(note).replace(/^.*\//, "");
}

// ---- The source ---------------------------------------------------------------------------------

/** @param {number} file */
function showFile(file) {
  if (view.file === file) return;
  const source = byId("source"), texts = report.files[file].lines;
  view.file = file;
  view.lines = texts.map((text, index) =>
    element("div", "line", element("span", "number", String(index + 1)), text));
  byId("file").value = String(file);
  source.replaceChildren();
  for (let first = 0; first < texts.length; first += LINES_PER_CHUNK) {
    const chunk = element("div", "chunk", ...view.lines.slice(first, first + LINES_PER_CHUNK));
    chunk.style.containIntrinsicHeight = `${chunk.childElementCount * LINE_HEIGHT}px`;
    source.append(chunk);
  }
  if (!texts.length) source.append(element("div", "absent", "The source could not be read."));

  for (const item of report.items.slice(0, resultCount))
    for (const [inFile, number, , , role] of item.notes) {
      const line = inFile === file && role < 2 ? view.lines[number - 1] : undefined;
      if (!line || line.onclick) continue;
      line.classList.add("listed");
      line.onclick = () => pickLine(number);
    }
}

/** @param {HTMLElement} line @param {string} name */
function mark(line, name) {
  line.classList.add(name);
  view.marks.push(() => line.classList.remove(name));
}

/** Marks the lines of the open item in the file that is shown. */
function markItem() {
  view.marks.splice(0).forEach((undo) => undo());
  const item = report.items[view.item], labelled = new Set();
  for (const [file, number, , text, role] of item?.notes ?? []) {
    const line = file === view.file ? view.lines[number - 1] : undefined;
    if (!line || labelled.has(line)) continue;
    const label = element("span", "label", report.texts[text] || report.texts[item.message]);
    labelled.add(line);
    line.append(label);
    view.marks.push(() => label.remove());
    if (role < 2) mark(line, ROLES[role]);
  }
}

/** @param {Note} note */
function goTo([file, number]) {
  if (!number) return;
  if (file !== view.file) view.line = 0;
  showFile(file);
  markItem();
  const line = view.lines[number - 1], source = byId("source");
  if (!line) return;
  mark(line, "current");
  const top = (number - 1) * LINE_HEIGHT;
  if (top < source.scrollTop || top + 2 * LINE_HEIGHT > source.scrollTop + source.clientHeight)
    source.scrollTop = top - source.clientHeight / 2;
}

// ---- The list -----------------------------------------------------------------------------------

/** @param {string[]} lanes @param {Note[]} rows */
function drawLanes(lanes, rows) {
  const heads = lanes.map((name) => element("th", "lane", name));
  const table = element("table", "lanes", element("tr", "", element("th", ""), ...heads));
  for (const row of rows) {
    const [, line, , text, kind] = row, style = kind & 1 ? "lane key" : line ? "lane" : "lane fold";
    const cells = lanes.map((_, lane) =>
      lane === kind >> 1 ? element("td", style, report.texts[text]) : element("td", "lane"));
    const place = line ? button("place", () => goTo(row), shortPlaceOf(row)) : "";
    table.append(element("tr", "", element("td", "", place), ...cells));
  }
  return table;
}

/** @param {Item} item */
function drawDetail(item) {
  const detail = element("div", "detail");
  for (const note of item.notes) {
    const text = report.texts[note[3]], place = element("span", "place", shortPlaceOf(note));
    if (text) detail.append(button(`note ${ROLES[note[4]]}`, () => goTo(note), place, text));
  }
  if (item.lanes && item.rows) detail.append(drawLanes(item.lanes, item.rows));
  return detail;
}

/** @param {number} index */
function drawItem(index) {
  const item = report.items[index], isOpen = index === view.item;
  const head = button("head", () => openItem(index),
    element("span", "message", report.texts[item.message]),
    element("span", "badge", item.rule), element("span", "where", placeOf(item.notes[0])));
  head.setAttribute("aria-expanded", String(isOpen));
  const drawn = element("div", `item ${item.level}${isOpen ? " open" : ""}`, head);
  if (isOpen) drawn.append(drawDetail(item));
  return drawn;
}

/** The indices of the items that pass the filters. */
function matches() {
  const words = byId("filter").value.toLowerCase().split(/\s+/).filter(Boolean);
  const rule = byId("rule").value;
  /** @param {string} text */
  const wordsIn = (text) => words.map((word) => text.toLowerCase().includes(word));
  const inText = words.length ? report.texts.map(wordsIn) : [];
  return [...report.items.keys()].filter((index) => {
    const item = report.items[index];
    if (rule ? item.rule !== rule : index >= resultCount) return false;
    if (view.line && !item.notes.some(([file, line]) => file === view.file && line === view.line))
      return false;
    const inPlace = words.length ? wordsIn(placeOf(item.notes[0])) : [];
    return words.every((_, word) => inPlace[word] || inText[item.message][word] ||
      item.notes.some((note) => inText[note[3]][word]));
  });
}

function drawList() {
  const found = matches(), list = byId("list"), status = byId("status");
  view.limit = Math.max(view.limit, found.indexOf(view.item) + 1);
  list.replaceChildren();
  found.slice(0, view.limit).forEach((index) => list.append(drawItem(index)));
  const showMore = () => { view.limit += ITEMS_PER_PAGE; drawList(); };
  if (found.length > view.limit) list.append(button("more", showMore, "Show more"));
  status.textContent = `${found.length} listed`;
  if (view.line)
    status.append(` for line ${view.line}. `, button("", () => pickLine(0), "List all"));
}

/** @param {number} index */
function openItem(index) {
  view.item = index;
  goTo(report.items[index].notes[0]);
  drawList();
  const head = byId("list").querySelector(".open .head");
  if (head instanceof HTMLElement) head.focus();
}

/** Lists what mentions a line: for a read its writes, and for a write its reads.
 * @param {number} number */
function pickLine(number) {
  view.line = number;
  const found = number ? matches() : [];
  const own = found.find((index) => report.items[index].notes[0][1] === number);
  if (own !== undefined) openItem(own);
  else drawList();
}

// ---- The page -----------------------------------------------------------------------------------

/** Approximations are listed like results, under a kind of their own. */
function addApproximations() {
  const fileNumbers = new Map(report.files.map(({ name }, index) => [name, index]));
  for (const { kind, message, remedy, file, line, column } of report.approximations) {
    const text = report.texts.push(`${kind}: ${message}`, `To remove it: ${remedy}`) - 2;
    report.items.push({ rule: "approximation", level: "note", message: text,
      notes: [[fileNumbers.get(file) ?? 0, line, column, text + 1, 0]] });
  }
}

function start() {
  const doubts = report.approximations.length;
  document.title = byId("title").textContent = `lockflow ${report.command}`;
  byId("tally").textContent = report.tally;
  byId("exactness").textContent =
    doubts ? `Not exact: ${doubts} approximation${doubts > 1 ? "s" : ""}` : "Exact";
  byId("source").classList.toggle("slice", report.command === "slice");
  addApproximations();

  const counts = new Map();
  report.items.forEach(({ rule }) => counts.set(rule, (counts.get(rule) ?? 0) + 1));
  byId("rule").append(new Option(`all results (${resultCount})`, ""));
  counts.forEach((count, rule) => byId("rule").append(new Option(`${rule} (${count})`, rule)));
  report.files.forEach(({ name }, index) =>
    name && byId("file").append(new Option(visible(name), String(index))));

  byId("filter").oninput = byId("rule").onchange = () => { view.limit = ITEMS_PER_PAGE; drawList(); };
  byId("file").onchange = () => { showFile(Number(byId("file").value)); markItem(); pickLine(0); };
  if (byId("file").value) showFile(Number(byId("file").value));
  if (resultCount) openItem(0);
  else drawList();
}

start();
