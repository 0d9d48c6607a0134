// Plays a recorded replication in the rooms that the picture's boxes keep for it.
// `film.py` describes the data, and `rooms.py` the parts of a room.
(() => {
const byId = (id) => document.getElementById(id);
const film = JSON.parse(byId("film").textContent);
const svg = document.querySelector("#animation .picture svg");
const { dot: DOT, seat: SEAT, unit: UNIT, gap: GAP, bar: BAR, caption: CAPTION } = film.sizes;
const IN_LINE = ["interrupted", "waiting"];
const ON_SERVER = ["working", "stalled", "blocked"];
const LEGIBLE_SCALE = 0.8, MOST_SCALE = 1.3, GOOD_HEIGHT = 620;
const LULL_SECONDS = 10, HURRIED_SECONDS = 2;
const FLIGHT_MS = 600, MOST_FLIGHTS = 60, MOST_CHOICES = 300, MOST_LINES_OF_HISTORY = 200;
const prefersStillness = matchMedia("(prefers-reduced-motion: reduce)");

// The data

function rowsOf(flat, width, row) {
  const rows = [];
  for (let at = 0, time = 0; at < flat.length; at += width) {
    time += flat[at];
    rows.push(row(time, ...flat.slice(at + 1, at + width)));
  }
  return rows;
}

const places = film.places;
const moves = rowsOf(film.moves, 7, (time, token, place, state, group, server, rank) => ({
  time, token, entity: film.entities[token], place: places[place], state: film.states[state], group, server, rank,
}));
moves.forEach((move, order) => { move.order = order; });
const levels = rowsOf(film.levels, 4, (time, gauge, part, value) => ({
  time, place: places[film.gauges[gauge][0]], name: film.gauges[gauge][1], part, value: value ?? Infinity,
}));
const colourOf = (group) => film.colours[Math.min(group, film.colours.length - 1)];

// The state at a time. Times are counted in ticks from the start of the window.

let now = 0, nextMove = 0, nextLevel = 0;
const latest = new Map(); // each token's last move
const trails = new Map(); // the places that each token has been at since the last frame

function rewind() {
  nextMove = nextLevel = 0;
  latest.clear();
  for (const place of places) {
    Object.assign(place, { line: [], working: new Set(), levels: {}, totals: { ...place.at_start }, isStale: true });
  }
}

const goesBefore = (a, b) =>
  (a.rank - b.rank || IN_LINE.indexOf(a.state) - IN_LINE.indexOf(b.state) || a.order - b.order) < 0;

function positionIn(line, move) {
  let [low, high] = [0, line.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (goesBefore(line[middle], move)) low = middle + 1; else high = middle;
  }
  return low;
}

function apply(move, leavesTrail) {
  const last = latest.get(move.token), place = move.place;
  if (last) {
    if (IN_LINE.includes(last.state)) last.place.line.splice(positionIn(last.place.line, last), 1);
    last.place.working.delete(last);
    last.place.isStale = true;
  }
  if (move.state === "gone") return void latest.delete(move.token);
  latest.set(move.token, move);
  place.isStale = true;
  if (IN_LINE.includes(move.state)) place.line.splice(positionIn(place.line, move), 0, move);
  else if (ON_SERVER.includes(move.state)) place.working.add(move);
  else if (move.time > 0) place.totals[move.state] = (place.totals[move.state] ?? 0) + 1;
  if (leavesTrail) trails.set(move.token, [...(trails.get(move.token) ?? (last ? [last] : [])), move]);
}

function advance(time, leavesTrails) {
  if (time < now) rewind();
  now = time;
  for (; moves[nextMove]?.time <= now; nextMove++) apply(moves[nextMove], leavesTrails);
  for (; levels[nextLevel]?.time <= now; nextLevel++) {
    const { place, name, part, value } = levels[nextLevel];
    (place.levels[name] ??= [])[part] = value;
    place.isStale = true;
  }
}

const sum = (values) => values.reduce((total, value) => total + value, 0);
const level = (place, name) => sum(place.levels[name] ?? []);

// Those who stay out of sight for the whole window are in the data only as counts.
const undrawn = (place, states, server) => sum(Object.entries(place.undrawn).map(([key, count]) => {
  const [state, its] = key.split(" ");
  return states.includes(state) && (server === undefined || Number(its) === server) ? count : 0;
}));

// The rooms

function add(parent, tag, attributes = {}) {
  const element = parent.appendChild(document.createElementNS(svg.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function addServer(parent, x, y, size) {
  const server = add(parent, "g", { transform: `translate(${x} ${y})` }), half = size / 2;
  add(server, "rect", { x: -half, y: -half, width: size, height: size, rx: size / 5 });
  add(server, "path", { class: "cross", d: `M${-half} ${-half}l${size} ${size}m0 ${-size}l${-size} ${size}` });
  add(server, "path", { class: "barrier", d: `M${-half} ${half - 1}h${size}` });
  return Object.assign(server, { x, y });
}

function addRow(parent, points) {
  return { points, count: add(parent, "text", { class: "count" }) };
}

const range = (count) => Array.from({ length: count }, (_, index) => index);

function furnish(place, blank) {
  const room = place.room, parent = add(svg, "g", { "data-place": place.title });
  const [left, top, width, height] = ["x", "y", "width", "height"].map((name) => Number(blank.getAttribute(name)));
  const cells = room.seats || room.crowd, cell = room.seats ? SEAT : DOT;
  const lineWidth = room.line_length * DOT + (room.lines && cells ? GAP : 0);
  const x = left + (width - lineWidth - (cells ? room.columns * cell : 0)) / 2;
  const rows = Math.ceil(cells / room.columns);
  const tall = room.lines || cells ? Math.max(rows * cell, DOT + 4) : 0;
  const firstRow = top + 4 + (tall - (rows - 1) * cell) / 2;
  const grid = range(cells).map((index) => ({
    x: x + lineWidth + (index % room.columns + 0.5) * cell,
    y: firstRow + Math.floor(index / room.columns) * cell,
  }));
  const view = { centre: { x: left + width / 2, y: top + height / 2 }, spots: [] };
  view.lines = range(room.lines).map((index) => {
    const y = room.lines > 1 ? grid[index].y : top + 4 + tall / 2, length = room.line_length * DOT;
    add(parent, "rect", { class: "lane", "data-line": index, x: x - 1, y: y - DOT / 2 - 1, width: length + 2, height: DOT + 2, rx: DOT / 2 + 1 });
    return addRow(parent, range(room.line_length).map((ahead) => ({ x: x + length - (ahead + 0.5) * DOT, y })));
  });
  if (room.crowd) {
    const size = { width: room.columns * DOT + 3, height: rows * DOT + 3 };
    add(parent, "rect", { class: "lane", x: x + lineWidth - 1.5, y: firstRow - DOT / 2 - 1.5, rx: 3, ...size });
    view.ground = parent.lastChild;
    view.crowd = addRow(parent, grid);
  }
  view.seats = room.seats ? grid.map((point) => addServer(parent, point.x, point.y, SEAT - 3)) : [];
  const units = sum(room.units), columns = Math.min(units, room.unit_columns), below = top + 4 + tall;
  view.units = range(units).map((index) => addServer(
    parent,
    left + (width - columns * UNIT) / 2 + (index % columns + 0.5) * UNIT,
    below + (Math.floor(index / columns) + 0.5) * UNIT,
    UNIT - 3,
  ));
  if (room.bar) {
    const bar = { x: left, y: below + 2, width, height: BAR - 3 };
    add(parent, "rect", { class: "lane", ...bar });
    const parts = place.kind === "stock" ? ["level"] : ["busy", "blocked", "broken", "off"];
    view.bar = { ...bar, parts: parts.map((name) => add(parent, "rect", { class: name, ...bar })) };
  }
  const last = { x: view.centre.x, y: top + height - 2 };
  view.caption = add(parent, "text", { class: "caption", ...last, y: last.y - (room.has_troubles ? CAPTION : 0) });
  view.troubles = add(parent, "text", { class: "caption troubles", ...last });
  return view;
}

function fillRow(place, row, waiters, unseen) {
  const total = waiters.length + unseen, room = row.points.length;
  const shown = total > room ? Math.max(room - 3, 0) : total;
  waiters.slice(0, shown).forEach((move, index) => place.view.spots.push({ move, ...row.points[index] }));
  const point = row.points[Math.max(room - 2, 0)];
  row.count.setAttribute("x", point.x);
  row.count.setAttribute("y", point.y + 3.5);
  row.count.textContent = total > shown ? `+${total - shown}` : "";
}

function fillSeats(place) {
  const view = place.view, onDuty = level(place, "on_duty"), isCounted = place.kind === "station";
  const members = view.seats.map(() => []);
  for (const move of place.working) members[move.server].push(move);
  let idle = onDuty - members.filter((batch) => batch.length).length;
  view.seats.forEach((seat, server) => {
    const [first] = members[server], size = members[server].length + undrawn(place, ON_SERVER, server);
    let state = "idle";
    if (first?.state === "working") state = "busy";
    else if (!first && (isCounted ? idle-- <= 0 : server >= onDuty)) state = "off";
    else if (place.levels.down?.[server]) state = "broken";
    else if (first?.state === "blocked") state = "blocked";
    seat.setAttribute("class", `server ${state}`);
    if (first) view.spots.push({ move: first, x: seat.x, y: seat.y, size });
  });
}

function fillUnits(place) {
  const states = place.room.units.flatMap((count, part) => {
    const [busy, broken, onDuty] = ["busy", "broken", "on_duty"].map((name) => place.levels[name]?.[part] ?? 0);
    return range(count).map((unit) =>
      unit < busy ? "busy" : unit < busy + broken ? "broken" : unit < onDuty ? "idle" : "off");
  });
  place.view.units.forEach((unit, index) => unit.setAttribute("class", `server ${states[index]}`));
}

function fillBar(place) {
  const { x, width, parts } = place.view.bar, full = place.room.bar;
  let used = 0;
  for (const part of parts) {
    const name = part.getAttribute("class");
    if (name === "off") used = Math.max(used, Math.min(level(place, "on_duty"), full));
    const amount = Math.max(0, Math.min(name === "off" ? full : level(place, name), full - used));
    part.setAttribute("x", x + width * used / full);
    part.setAttribute("width", width * amount / full);
    used += amount;
  }
}

const figure = (value) => String(Number(value.toPrecision(4)) >= 1000 ? Math.round(value) : Number(value.toPrecision(4)));

// An idle unit of one pool of an array does not make up for overtime in another.
const overtime = (place, busy) => sum((place.kind === "pool" ? place.levels.busy ?? [] : [busy])
  .map((count, part) => Math.max(count - (place.levels.on_duty?.[part] ?? Infinity), 0)));

function captionOf(place, busy) {
  const { kind, room, totals } = place, onDuty = level(place, "on_duty"), most = level(place, "most");
  const staff = onDuty === Infinity ? `${busy} busy` : onDuty ? `${busy} of ${onDuty} busy` : "none on duty";
  const working = place.working.size + undrawn(place, ON_SERVER);
  if (kind === "source") return [`${totals.entered ?? 0} arrived`];
  if (kind === "exit") {
    const ways = ["completed", "lost"].filter((way) => totals[way]).map((way) => `${totals[way]} ${way}`);
    return ways.length ? ways : [place.key === "lost" ? "0 lost" : "0 completed"];
  }
  if (kind === "stock") return [figure(level(place, "level")) + (0 < most && most < Infinity ? ` of ${figure(most)}` : "")];
  if (kind === "pool") return [staff, level(place, "waiting") && `${level(place, "waiting")} waiting`];
  return [
    room.lines && `${place.line.length + undrawn(place, IN_LINE)} waiting`,
    kind === "shared station" && `${working} present`,
    room.seats || room.bar ? staff : room.crowd && kind !== "shared station" && `${working} in progress`,
  ];
}

function fill(place) {
  const view = place.view;
  view.spots = [];
  view.lines.forEach((row, server) => {
    if (view.lines.length === 1) return fillRow(place, row, place.line, undrawn(place, IN_LINE));
    // Interrupted work belongs to no line, and is drawn in the first.
    const waiters = place.line.filter((move) => Math.max(move.server, 0) === server);
    fillRow(place, row, waiters, undrawn(place, IN_LINE, server) + (server ? 0 : undrawn(place, IN_LINE, -1)));
  });
  if (view.crowd) {
    fillRow(place, view.crowd, [...place.working], undrawn(place, ON_SERVER));
    view.ground.setAttribute("class", place.working.size && place.kind !== "delay" ? "busy" : "lane");
  }
  if (view.seats.length) fillSeats(place);
  const servers = (state) =>
    (view.seats.length ? view.seats.filter((seat) => seat.classList.contains(state)).length : level(place, state));
  fillUnits(place);
  if (view.bar) fillBar(place);
  const late = overtime(place, servers("busy")), busy = servers("busy") - late;
  const troubles = ["blocked", "broken"].filter(servers).map((state) => `${servers(state)} ${state}`);
  if (late) troubles.push(`${late}${busy ? " more" : ""} on overtime`);
  view.caption.textContent = captionOf(place, busy).filter(Boolean).join(", ");
  view.troubles.textContent = troubles.join(", ");
  place.isStale = false;
}

const blanks = [...svg.querySelectorAll("[data-room]")];
for (const place of places) {
  const blank = blanks.filter((each) => each.dataset.room === place.key)[place.copy];
  if (blank && place.room) place.view = furnish(place, blank);
}
const drawnPlaces = places.filter((place) => place.view);

// The dots. A move takes no time in the model; in play, a dot flies along the arrows to catch up.

const layer = add(svg, "g", { id: "dots" });
const dots = new Map(); // by token
const arrows = [...svg.querySelectorAll("[data-from]")];
const ways = new Map();
let followed = null; // an entity's number

function pointsOf(arrow) {
  const length = arrow.getTotalLength(), count = Math.ceil(length / 12);
  return arrow.points ??= range(count + 1).map((step) => arrow.getPointAtLength(length * step / (count || 1)));
}

// The points of the fewest arrows from one node to another.
function wayBetween(from, to) {
  const name = JSON.stringify([from, to]);
  if (!ways.has(name)) {
    const routes = new Map([[from, []]]);
    for (const [key, route] of routes) {
      for (const arrow of arrows) {
        if (arrow.dataset.from === key && !routes.has(arrow.dataset.to)) routes.set(arrow.dataset.to, [...route, arrow]);
      }
    }
    ways.set(name, (routes.get(to) ?? []).flatMap(pointsOf));
  }
  return ways.get(name);
}

function pointsAlong(trail) {
  const isJoin = (move) => ["parallel", "race"].includes(move.place.kind) && move.state !== "away";
  const keys = trail.map((move) => move.place.key + (isJoin(move) ? " end" : ""));
  // A key that several nodes share does not say which arrows to take.
  if (trail.some((move) => places.some((other) => other.copy && other.key === move.place.key))) return [];
  return keys.slice(1).flatMap((key, index) => (key.endsWith(" end") ? [] : wayBetween(keys[index], key)));
}

function dotFor(move, point) {
  if (!dots.has(move.token)) {
    const element = add(layer, "g");
    const [circle, size] = [add(element, "circle", { r: DOT / 2 - 0.5 }), add(element, "text", { class: "count", y: 3.5 })];
    size.style.fill = "white";
    dots.set(move.token, { element, circle, size, x: point.x, y: point.y });
  }
  return Object.assign(dots.get(move.token), { move });
}

function launchFlights(targets, instant) {
  let flights = [...dots.values()].filter((dot) => dot.flight).length;
  for (const [token, trail] of trails) {
    const move = trail.at(-1), points = pointsAlong(trail);
    const target = targets.get(token) ?? move.place.view?.centre ?? points.at(-1);
    if (!points.length || flights++ >= MOST_FLIGHTS) continue;
    const dot = dotFor(move, points[0]);
    dot.flight = { points: [{ x: dot.x, y: dot.y }, ...points], target, began: instant };
  }
}

function fly(dot, target, instant) {
  const share = (instant - dot.flight.began) / FLIGHT_MS, points = [...dot.flight.points, target ?? dot.flight.target];
  const lengths = points.slice(1).map((point, index) => Math.hypot(point.x - points[index].x, point.y - points[index].y));
  let left = sum(lengths) * share, index = 0;
  for (; index < lengths.length - 1 && left > lengths[index]; index++) left -= lengths[index];
  const part = Math.min(1, left / (lengths[index] || 1)), [from, to] = points.slice(index);
  [dot.x, dot.y] = [from.x + part * (to.x - from.x), from.y + part * (to.y - from.y)];
  if (share >= 1) dot.flight = null;
}

// With no instant, each dot is put straight in its place.
function drawDots(instant) {
  const targets = new Map(drawnPlaces.flatMap((place) => place.view.spots).map((spot) => [spot.move.token, spot]));
  if (instant) launchFlights(targets, instant);
  trails.clear();
  for (const spot of targets.values()) dotFor(spot.move, spot);
  for (const [token, dot] of dots) {
    const target = targets.get(token), { move, circle, element } = dot, ease = instant ? 0.25 : 1;
    if (!instant) dot.flight = null;
    if (dot.flight) fly(dot, target, instant);
    else if (target) [dot.x, dot.y] = [dot.x + ease * (target.x - dot.x), dot.y + ease * (target.y - dot.y)];
    else {
      element.remove();
      dots.delete(token);
      continue;
    }
    element.setAttribute("transform", `translate(${dot.x.toFixed(1)} ${dot.y.toFixed(1)})`);
    element.dataset.entity = move.entity;
    circle.setAttribute("class", `dot ${move.state}${move.entity === followed ? " followed" : ""}`);
    circle.setAttribute("fill", colourOf(move.group));
    circle.setAttribute("r", target?.size > 1 ? SEAT / 2 - 2.5 : DOT / 2 - 0.5);
    dot.size.textContent = target?.size > 1 ? target.size : "";
  }
}

// The clock, and an entity's history

const twoDigits = (value) => String(value).padStart(2, "0");
const decimals = Math.min(12, Math.max(0, Math.ceil(-Math.log10(film.speed / 20))));
// The face and the number both round down, so that neither runs ahead of the other.
// Half a tick makes up for a time that was itself rounded down to a tick.
const timeAt = (ticks) => film.start + (ticks + 0.5) * film.tick;
const numberAt = (ticks) => (Math.floor(timeAt(ticks) * 10 ** decimals) / 10 ** decimals).toFixed(decimals);
const inUnits = (ticks) => `${numberAt(ticks)} ${film.unit}`.trim();

function clockFace(ticks) {
  if (!film.seconds || film.speed * film.seconds < 1) return numberAt(ticks);
  const seconds = Math.floor(timeAt(ticks) * film.seconds), hours = Math.floor(seconds / 3600);
  const parts = [hours % 24, Math.floor(seconds / 60) % 60, ...(film.speed * film.seconds < 60 ? [seconds % 60] : [])];
  const day = timeAt(film.length - 1) * film.seconds > 86400 ? `day ${Math.floor(hours / 24) + 1}, ` : "";
  return day + parts.map(twoDigits).join(":");
}

const PHRASES = {
  entered: "arrives from", waiting: "waits at", working: "is served at", interrupted: "is interrupted at",
  stalled: "waits for a repair at", blocked: "is blocked at", away: "begins", served: "goes straight through",
  rejected: "is turned away from", balked: "balks at", abandoned: "gives up at", displaced: "is pushed out of",
  withdrawn: "is withdrawn from",
};

function phrase({ state, place }) {
  if (place.kind === "exit") return state === "lost" ? "is lost" : "leaves";
  const isStep = state === "working" && !place.kind.includes("station");
  return `${isStep ? "begins" : PHRASES[state]} ${place.title}`;
}

function duration(time) {
  const seconds = time * film.seconds, rounded = (value) => Number(value.toPrecision(3));
  if (!seconds) return `${rounded(time)} ${film.unit}`;
  const [size, unit] = [[86400, "days"], [3600, "h"], [60, "min"]].find(([each]) => seconds >= 2 * each) ?? [1, "s"];
  return `${rounded(seconds / size)} ${unit}`;
}

// A line for each move, with how long it lasted. The usual end of a stay needs no line of its own.
function linesOf(past) {
  const lines = [], open = new Map();
  for (const move of past) {
    const last = open.get(move.token), line = { move, text: phrase(move) };
    if (last && move.time > last.move.time) last.text += `, for ${duration((move.time - last.move.time) * film.tick)}`;
    open.set(move.token, line);
    const endsStay = move.state === "served" && (["parallel", "race", "visit"].includes(move.place.kind)
      || (last?.move.place === move.place && last.move.state !== "served"));
    if (!endsStay) lines.push(line);
  }
  return lines;
}

let story = [], told = -1;

function tell() {
  const past = story.filter((move) => move.time <= now);
  if (followed === null || past.length === told) return;
  told = past.length;
  const group = (past.at(-1) ?? story[0]).group;
  byId("whose").textContent = `Entity ${followed} (${film.classes[group]})${told ? "" : " has not arrived yet"}`;
  const lines = linesOf(past).slice(-MOST_LINES_OF_HISTORY).map(({ move, text }) => {
    const line = document.createElement("li");
    for (const part of [clockFace(move.time), text.trim()]) {
      line.appendChild(document.createElement("span")).textContent = part;
    }
    return line;
  });
  byId("story").replaceChildren(...lines);
  byId("story").scrollTop = byId("story").scrollHeight;
}

function follow(entity) {
  [followed, told] = [entity, -1];
  story = moves.filter((move) => move.entity === entity && move.state !== "gone");
  byId("history").hidden = entity === null;
  tell();
  if (!isPlaying) show();
}

function listEntities() {
  const present = new Map();
  for (const move of [...latest.values()].filter((each) => [...IN_LINE, ...ON_SERVER].includes(each.state))) {
    if (present.size < MOST_CHOICES || move.entity === followed) present.set(move.entity, move);
  }
  const options = [...present].sort(([a], [b]) => a - b).map(([entity, move]) =>
    new Option(`${entity} (${film.classes[move.group]}) ${phrase(move)}`, entity, false, entity === followed));
  byId("follow").replaceChildren(new Option("no one", ""), ...options);
}

// The controls

let isPlaying = false, lastFrame = null, frameRequest = 0;

function show(instant) {
  for (const place of drawnPlaces) if (place.isStale) fill(place);
  drawDots(instant);
  const face = clockFace(now), aside = document.createElement("small");
  aside.textContent = face.includes(":") ? inUnits(now) : film.unit;
  byId("clock").replaceChildren(face, aside);
  byId("time").value = now;
  if (!isPlaying) {
    byId("time").setAttribute("aria-valuetext", inUnits(now));
    listEntities();
  }
  tell();
}

const ticksASecond = () => Number(byId("speed").value) / film.tick;

function seek(time) {
  advance(Math.min(Math.max(time, 0), film.length), false);
  show();
}

const nextChange = () => Math.min(moves[nextMove]?.time ?? film.length, levels[nextLevel]?.time ?? film.length);

// A long time without a change, such as a night, would look as if the play had stopped.
function timeAfter(seconds) {
  const lull = nextChange() - Math.max(moves[nextMove - 1]?.time ?? 0, levels[nextLevel - 1]?.time ?? 0, 0);
  if (lull < LULL_SECONDS * Math.max(ticksASecond(), film.speed / film.tick)) return now + seconds * ticksASecond();
  return Math.min(now + seconds * lull / HURRIED_SECONDS, nextChange());
}

function frame(instant) {
  const seconds = Math.min(instant - (lastFrame ?? instant), 250) / 1000, glides = !prefersStillness.matches;
  lastFrame = instant;
  advance(Math.min(timeAfter(seconds), film.length), glides);
  if (now >= film.length) return play(false);
  show(glides ? instant : undefined);
  frameRequest = requestAnimationFrame(frame);
}

function play(shouldPlay) {
  [isPlaying, lastFrame] = [shouldPlay, null];
  byId("play").textContent = isPlaying ? "Pause" : "Play";
  cancelAnimationFrame(frameRequest);
  seek(isPlaying && now >= film.length ? 0 : now);
  if (isPlaying) frameRequest = requestAnimationFrame(frame);
}

function offerSpeeds() {
  const named = [["s", 1, [1, 2, 5, 10, 30]], ["min", 60, [1, 2, 5, 10, 30]], ["h", 3600, [1, 2, 6, 12]], ["d", 86400, [1, 2, 7, 30]]];
  const seconds = film.speed * film.seconds, power = Math.floor(Math.log10(film.speed));
  const ladder = 2 <= seconds && seconds <= 86400 * 7
    ? named.flatMap(([unit, size, counts]) => counts.map((count) => [count * size / film.seconds, `${count} ${unit}`]))
    : range(5).flatMap((step) => [1, 2, 5].map((digit) => Number(`${digit}e${power + step - 2}`)))
      .map((speed) => [speed, `${speed} ${film.unit}`.trim()]);
  const distance = ([speed]) => Math.abs(Math.log(speed / film.speed));
  const usual = ladder.reduce((best, rung) => (distance(rung) < distance(best) ? rung : best));
  for (const rung of ladder.filter((each) => distance(each) < Math.log(120))) {
    byId("speed").add(new Option(`${rung[1]} per second`, rung[0], false, rung === usual));
  }
}

function writeLegend() {
  const entry = (text, draw) => {
    const item = byId("legend").appendChild(document.createElement("li"));
    draw(add(item, "svg", { width: 16, height: 16, "aria-hidden": true }));
    item.append(text);
  };
  const addDot = (state, fill) => (icon) => add(icon, "circle", { class: `dot ${state}`, cx: 8, cy: 8, r: 6, fill });
  const groups = [...new Set(moves.map((move) => move.group))].sort((a, b) => a - b), last = film.colours.length - 1;
  const rest = groups.filter((group) => group >= last);
  for (const group of groups.filter((each) => each < last || rest.length === 1)) entry(film.classes[group], addDot("", colourOf(group)));
  if (rest.length > 1) entry(`${rest.length} other classes`, addDot("", colourOf(last)));
  if (["interrupted", "stalled"].some((state) => film.states.includes(state))) entry("interrupted", addDot("interrupted", colourOf(last)));
  const has = (name) => levels.some((row) => row.name === name && row.value > 0);
  const isShort = (row) => row.name === "on_duty" && row.value < (row.place.room.units[row.part] ?? (row.place.room.seats || row.place.room.bar));
  const states = {
    idle: has("on_duty"), busy: has("on_duty"), blocked: film.states.includes("blocked"),
    broken: has("down") || has("broken"), off: levels.some(isShort),
  };
  for (const state of Object.keys(states).filter((each) => states[each])) {
    entry(state === "off" ? "off duty" : state, (icon) => addServer(icon, 8, 8, 13).setAttribute("class", `server ${state}`));
  }
}

// The nearest dot counts, since a finger is wider than one.
svg.addEventListener("click", (event) => {
  const distance = (dot) => {
    const box = dot.circle.getBoundingClientRect();
    return Math.hypot(box.x + box.width / 2 - event.clientX, box.y + box.height / 2 - event.clientY);
  };
  const [nearest] = [...dots.values()].filter((dot) => distance(dot) < 20).sort((a, b) => distance(a) - distance(b));
  follow(nearest ? nearest.move.entity : null);
});
byId("play").addEventListener("click", () => play(!isPlaying));
byId("next-change").addEventListener("click", () => {
  play(false);
  seek(nextChange());
});
byId("time").addEventListener("input", () => seek(byId("time").valueAsNumber));
byId("time").addEventListener("keydown", (event) => {
  const seconds = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1 }[event.key];
  if (seconds) seek(now + seconds * ticksASecond());
  if (event.key === " ") play(!isPlaying);
  if (seconds || event.key === " ") event.preventDefault();
});
byId("follow").addEventListener("focus", listEntities);
byId("follow").addEventListener("change", () => follow(byId("follow").value ? Number(byId("follow").value) : null));
byId("forget").addEventListener("click", () => {
  follow(null);
  byId("follow").focus({ preventScroll: true });
});
byId("animation").addEventListener("keydown", (event) => event.key === "Escape" && follow(null));

// A small picture grows. On a narrow screen it shrinks to be seen whole, and a button makes it legible.
const natural = svg.viewBox.baseVal, scale = Math.min(Math.max(GOOD_HEIGHT / natural.height, 1), MOST_SCALE);
let isEnlarged = false;

function fit() {
  const holder = svg.parentNode, least = isEnlarged ? 1 : 0;
  Object.assign(svg.style, { width: `${scale * natural.width}px`, minWidth: `${least * natural.width}px`, maxWidth: "100%", height: "auto" });
  byId("zoom").hidden = holder.clientWidth >= LEGIBLE_SCALE * natural.width && !isEnlarged;
  byId("zoom").textContent = isEnlarged ? "Show it whole" : "Enlarge the picture";
}

function centre() {
  svg.parentNode.scrollLeft = (svg.parentNode.scrollWidth - svg.parentNode.clientWidth) / 2;
}

byId("zoom").addEventListener("click", () => {
  isEnlarged = !isEnlarged;
  fit();
  centre();
});
addEventListener("resize", fit);
fit();
centre();
byId("time").max = film.length;
offerSpeeds();
writeLegend();
for (const id of ["player", "legend", "choosing"]) byId(id).hidden = false;
rewind();
seek(0);
})();
