// The witness viewer. Users' text goes into the page only through textContent.
const byId = (id) => document.getElementById(id);

function add(parent, tag, className, text) {
  const element = parent.appendChild(document.createElement(tag));
  if (className) element.className = className;
  if (text !== undefined) element.textContent = text;
  return element;
}

function addSvg(parent, tag, attributes) {
  const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function drawLanes(history, onSelect) {
  byId("timeline").replaceChildren();
  const grid = add(byId("timeline"), "div", history.buffers || history.queued ? "lanes with-bars" : "lanes");
  grid.style.gridTemplateColumns = `max-content repeat(${history.lanes.length}, minmax(150px, 1fr))`;
  for (const name of ["", ...history.lanes]) add(grid, "div", "head", name);
  const sections = history.lanes.map((_, lane) => history.moves.find((move) => move.lane === lane)?.from ?? "NCS");
  const cards = history.moves.map((move, position) => {
    if (position === history.loop) add(grid, "div", "loop", "↻ From here on, for ever");
    const looping = history.loop !== null && position >= history.loop;
    add(grid, "div", looping ? "index looping" : "index", history.skipped + position + 1);
    const slots = sections.map((section) => add(grid, "div", "in-" + section));
    sections[move.lane] = move.to;
    const card = add(slots[move.lane], "div", move.rmr ? "move remote" : "move");
    card.classList.toggle("choice", move.is_choice);
    if (move.line) {
      add(card, "div", "where", move.line);
      add(card, "code", "", move.source);
    }
    if (move.effect) add(card, "div", "", move.effect);
    if (move.disruption) card.classList.add(move.disruption);
    if (move.buffer) card.classList.add(move.buffer.route);
    if (move.buffer?.stale) {
      card.classList.add("stale");
      add(card, "div", "passed", move.buffer.stale);
    }
    if (move.rmr) add(card, "div", "rmr", move.rmr);
    if (move.stalls) add(card, "div", "stalls", move.stalls);
    if (move.then) add(card, "div", "then", move.then);
    card.addEventListener("click", () => onSelect(position));
    return card;
  });
  for (const { issued_at } of history.queued ?? []) cards[issued_at]?.classList.add("issue");
  if (history.broken_invariant) drawBrokenInvariant(grid, history.broken_invariant);
  const overlay = addSvg(grid, "svg", {});
  new ResizeObserver(() => drawArrows(history, cards, overlay)).observe(grid);
  return cards;
}

function drawBrokenInvariant(grid, { problem, source }) {
  const banner = add(grid, "div", "broken");
  add(banner, "strong", "", `At the end, ${problem}`);
  add(banner, "code", "", source);
}

const middle = (card) => card.offsetTop + card.offsetHeight / 2;

function drawArrows(history, cards, overlay) {
  overlay.replaceChildren();
  for (const [id, fill] of [["head", "#b3400b"], ["stale-head", "#a3195b"]]) {
    const head = addSvg(overlay, "marker", { id, viewBox: "0 0 8 8", refX: 7, refY: 4, markerWidth: 6, markerHeight: 6, orient: "auto" });
    addSvg(head, "path", { d: "M0 0L8 4L0 8z", fill });
  }
  history.moves.forEach((move, position) => {
    if (move.cause !== null) drawMiss(overlay, cards[move.cause], cards[position]);
    if (move.buffer && move.buffer.missed_at !== null) drawStaleRead(overlay, cards[move.buffer.missed_at], cards[position]);
  });
  if (history.buffers) drawWaits(history, cards, overlay);
  for (const { issued_at, served_at } of history.queued ?? []) {
    if (issued_at !== null) drawBar(overlay, cards[issued_at], cards[served_at], 0, "#5b3fb5");
  }
}

// The arrow leaves the write sideways, runs down the read's lane, and comes in from above.
function drawMiss(overlay, write, read) {
  const leftwards = read.offsetLeft < write.offsetLeft;
  const [x1, y1] = [write.offsetLeft + (leftwards ? 0 : write.offsetWidth), middle(write)];
  const [x2, y2] = [read.offsetLeft + (leftwards ? read.offsetWidth - 24 : 24), read.offsetTop];
  addSvg(overlay, "path", { class: "arrow", d: `M${x1} ${y1}Q${x2} ${y1} ${x2} ${y2}`, fill: "none", stroke: "#b3400b", "stroke-width": 1.8, "marker-end": "url(#head)" });
}

// The arrow may pass many moves, so it keeps to the gap between the lanes, where it hides no text.
function drawStaleRead(overlay, write, read) {
  const leftwards = read.offsetLeft < write.offsetLeft;
  const from = write.offsetLeft + (leftwards ? 0 : write.offsetWidth);
  const to = read.offsetLeft + (leftwards ? read.offsetWidth : 0);
  const d = `M${from} ${middle(write) + 8}H${to + (leftwards ? 14 : -32)}V${middle(read)}H${to}`;
  addSvg(overlay, "path", { class: "stale-arrow", d, fill: "none", stroke: "#a3195b", "stroke-width": 1.8, "stroke-dasharray": "5 4", "marker-end": "url(#stale-head)" });
}

// Each buffered write has a bar beside its lane, down to its flush or to the end. Bars that overlap take different tracks.
function drawWaits(history, cards, overlay) {
  const flushOf = new Map(history.moves.map((move, position) => [move.buffer.issued_at, position]));
  const busyUntil = history.lanes.map(() => []);
  history.moves.forEach((move, position) => {
    if (!move.buffer.adds) return;
    const [tracks, flush] = [busyUntil[move.lane], flushOf.get(position)];
    const free = tracks.findIndex((until) => until < position);
    const track = free < 0 ? tracks.length : free;
    tracks[track] = flush ?? Infinity;
    drawBar(overlay, cards[position], cards[flush], track, "#00795c");
  });
}

// A bar runs beside a lane from one card down to another, or to the end if there is no other.
function drawBar(overlay, from, to, track, stroke) {
  const [TRACKS, SPACING] = [4, 7];
  const x = from.offsetLeft - SPACING * (1 + (track % TRACKS));
  const end = to ? `V${middle(to)}H${from.offsetLeft}` : `V${overlay.parentNode.offsetHeight}`;
  addSvg(overlay, "path", { class: "wait", d: `M${from.offsetLeft} ${middle(from)}H${x}${end}`, fill: "none", stroke, "stroke-width": 2.5 });
}

function drawQueues(history, position) {
  const isWaiting = ({ issued_at, served_at }) => (issued_at ?? -1) <= position && position < (served_at ?? Infinity);
  const queues = [];
  for (const { queue, access } of history.queued.filter(isWaiting)) (queues[queue] ??= []).push(access);
  const table = add(byId("memory"), "table", "queues");
  add(add(add(table, "thead"), "tr"), "th", "", "stall queues, oldest first");
  const body = add(table, "tbody");
  queues.forEach((accesses) => add(add(body, "tr"), "td", "queued", accesses.join("\n")));
  if (!queues.length) add(add(body, "tr"), "td", "", "all empty");
}

function drawBuffers(history, position) {
  const contents = [...history.buffers];
  for (const move of history.moves.slice(0, position + 1)) contents[move.lane] = move.buffer.contents;
  const table = add(byId("memory"), "table", "buffers");
  const heading = add(add(table, "thead"), "tr");
  for (const name of ["buffer", "oldest first"]) add(heading, "th", "", name);
  const body = add(table, "tbody");
  contents.forEach((writes, lane) => {
    const row = add(body, "tr");
    add(row, "td", "", history.lanes[lane]);
    add(row, "td", writes.length ? "waiting" : "", writes.join("\n") || "empty");
  });
}

/** Each cell with its value, its links and its copies, after `changes`. The cells of a line have one list of copies. */
function cellsAfter(history, changes) {
  const lines = [];
  const copiesOf = (line) => (lines[line] ??= history.lanes.map(() => ""));
  const cells = history.cells.map((cell) => ({ ...cell, copies: copiesOf(cell.line), linked: new Set() }));
  for (const change of changes.filter(Boolean)) {
    if ("crashed" in change) {
      if (change.loses_cache) for (const copies of lines) copies[change.crashed] = "";
      for (const cell of cells) cell.linked.delete(change.crashed);
      continue;
    }
    if (change.caches) {
      const copies = lines[change.caches.line];
      copies.forEach((copy, lane) => (copies[lane] = copy === "exclusive" ? "shared" : copy));
      for (const lane of change.caches.invalidated) copies[lane] = "lost";
      for (const lane of change.caches.holders) copies[lane] = change.caches.copy;
    }
    if (change.cell === null) continue;
    const cell = cells[change.cell];
    cell.value = change.value;
    for (const lane of change.unlinked) cell.linked.delete(lane);
    if (change.links && change.lane !== null) cell.linked.add(change.lane);
  }
  return cells;
}

/** For each node that has a lane: `node 0: p0 p2`. */
function describeNodes(history) {
  const lanesOn = (node) => history.lanes.filter((_, lane) => history.nodes[lane] === node);
  return [...new Set(history.nodes)].sort((a, b) => a - b).map((node) => `node ${node}: ${lanesOn(node).join(" ")}`).join("; ");
}

function drawMemory(history, position) {
  const changes = history.moves.slice(0, position + 1).map((move) => move.change);
  const cells = cellsAfter(history, [...history.earlier, ...changes]);
  const sharesLines = new Set(cells.map((cell) => cell.line)).size < cells.length;
  byId("memory").replaceChildren();
  const table = add(byId("memory"), "table");
  const heading = add(add(table, "thead"), "tr");
  for (const name of ["cell", "value", ...(sharesLines ? ["cache line"] : []), ...(history.cached ? history.lanes : ["home"])]) add(heading, "th", "", name);
  if (history.has_links) add(heading, "th", "", "linked");
  const body = add(table, "tbody");
  const marks = { shared: "●", exclusive: "■", lost: "×", "": "" };
  cells.forEach((cell, index) => {
    const row = add(body, "tr", index === changes.at(-1)?.cell ? "touched" : "");
    add(row, "td", "", cell.name);
    add(row, "td", "", cell.value);
    if (sharesLines) add(row, "td", "", String(cell.line + 1));
    if (history.cached) for (const copy of cell.copies) add(row, "td", copy, marks[copy]);
    else add(row, "td", "", cell.home ?? "none");
    if (history.has_links) add(row, "td", "linked", history.lanes.filter((_, lane) => cell.linked.has(lane)).join(" "));
  });
  const key = history.cached ? "● cached, ■ exclusive, × invalidated" : `No caches: only the home${history.nodes ? "'s node" : ""} reads a cell locally.`;
  add(byId("memory"), "p", "note", key);
  if (history.nodes) add(byId("memory"), "p", "note", `Those on a node share its ${history.cached ? "cache" : "memory"}: ${describeNodes(history)}.`);
  if (history.has_links) add(byId("memory"), "p", "note", "Linked: those whose store_conditional would succeed.");
  if (history.buffers) drawBuffers(history, position);
  if (history.queued) drawQueues(history, position);
}

/** Starts the viewer, and returns a function that gives it other histories. It sends a `move` event at each selection. */
function startViewer(viewer) {
  let histories = JSON.parse(viewer.dataset.histories);
  let history, cards, selected;

  function select(position, reveal = true) {
    // Past the end of an endless history comes the start of its loop.
    const wrapped = position === cards.length && history.loop !== null ? history.loop : position;
    cards[selected]?.classList.remove("selected");
    selected = Math.max(0, Math.min(cards.length - 1, wrapped));
    cards[selected]?.classList.add("selected");
    if (reveal && selected === cards.length - 1) viewer.querySelector(".broken")?.scrollIntoView({ block: "nearest" });
    if (reveal) cards[selected]?.scrollIntoView({ block: "nearest", inline: "nearest" });
    const total = history.skipped + cards.length;
    byId("position").textContent = `move ${Math.min(total, history.skipped + selected + 1)} of ${total}`;
    drawMemory(history, selected);
    const detail = { count: Math.min(total, history.skipped + selected + 1), line: history.moves[selected]?.own_line };
    viewer.dispatchEvent(new CustomEvent("move", { detail }));
  }

  function open() {
    history = histories[byId("history").selectedIndex];
    const skipped = history.skipped ? ` The first ${history.skipped} moves are not shown.` : "";
    byId("history-verdict").textContent = history.verdict + skipped;
    byId("buffer-key").hidden = !history.buffers;
    byId("queue-key").hidden = !history.queued;
    cards = drawLanes(history, select);
    select(0, false);
  }

  function show(others, index = 0, position = 0) {
    histories = others;
    byId("history").replaceChildren();
    for (const { title } of histories) add(byId("history"), "option", "", title);
    byId("history").selectedIndex = index;
    if (histories.length) open();
    if (position > 0) select(Math.min(position, cards.length - 1), false);
  }

  byId("history").addEventListener("change", () => {
    open();
    byId("timeline").focus({ preventScroll: true });
  });
  byId("back").addEventListener("click", () => select(selected - 1));
  byId("forward").addEventListener("click", () => select(selected + 1));
  document.addEventListener("keydown", (event) => {
    const { top, bottom } = viewer.getBoundingClientRect();
    const targets = { ArrowLeft: selected - 1, ArrowRight: selected + 1 };
    // In a longer page, these keys scroll it unless the viewer has the focus.
    if (viewer.contains(event.target) || viewer.matches("body > h1 + *")) {
      Object.assign(targets, { ArrowUp: selected - 1, ArrowDown: selected + 1, Home: 0, End: cards?.length - 1 });
    }
    const isElsewhere = !cards || bottom <= 0 || top > innerHeight || event.target.matches("select, input, textarea");
    if (isElsewhere || event.altKey || event.metaKey || !(event.key in targets)) return;
    event.preventDefault();
    select(targets[event.key]);
  });
  show(histories);
  return show;
}

const showHistories = byId("viewer") && startViewer(byId("viewer"));
