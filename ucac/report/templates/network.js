"use strict";
// Names reach the page through textContent only, so they are never read as markup.
const byId = (id) => document.getElementById(id);
const { size, periods, times, totalLoad, buses, branches, links } = JSON.parse(byId("network-data").textContent);
const diagram = byId("diagram");
const viewport = byId("viewport");
const COLOURS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const MEASURES = { voltage: [3, "p.u."], price: [2, "$/MWh"] };
const MOST_LABELS = 130;

function add(parent, tag) {
  return parent.appendChild(document.createElementNS(diagram.namespaceURI, tag));
}

function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
}

function number(value, digits) {
  if (value === null) return "unknown";
  return value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

function extent(rows) {
  const known = rows.flat().filter((value) => value !== null);
  return known.reduce(([low, high], x) => [Math.min(low, x), Math.max(high, x)], [Infinity, -Infinity]);
}

function colour(share) {
  const place = share * (COLOURS.length - 1);
  const k = Math.min(Math.floor(place), COLOURS.length - 2);
  return `rgb(${COLOURS[k].map((c, i) => Math.round(c + (COLOURS[k + 1][i] - c) * (place - k)))})`;
}

// Lines between the same two buses bow out to alternate sides.
const linesBetween = new Map();
function addLine(ends) {
  const pair = [Math.min(...ends), Math.max(...ends)];
  const earlier = linesBetween.get(`${pair}`) ?? 0;
  linesBetween.set(`${pair}`, earlier + 1);
  const [[x1, y1], [x2, y2]] = pair.map((bus) => buses.point[bus]);
  const bow = Math.min(0.25, 30 / (Math.hypot(x2 - x1, y2 - y1) + 1)) * Math.ceil(earlier / 2) * (-1) ** earlier;
  const middle = [(x1 + x2) / 2 + bow * (y2 - y1), (y1 + y2) / 2 - bow * (x2 - x1)];
  const path = add(diagram, "path");
  set(path, { d: `M${x1},${y1}Q${middle} ${x2},${y2}` });
  add(path, "title");
  return path;
}

const branchPaths = branches.ends.map(addLine);
const linkPaths = links.ends.map(addLine);
const marks = buses.name.map(() => add(add(diagram, "rect"), "title").parentNode);
const labels = buses.name.map((name) => Object.assign(add(diagram, "text"), { textContent: name }));
const ranges = { voltage: extent(buses.voltage), price: extent(buses.price) };
const largestOutput = Math.max(extent(buses.output)[1], 1);

function drawLines(t, radius) {
  branchPaths.forEach((path, k) => {
    const percent = branches.percent[t][k];
    const level = percent >= 99 ? "full" : percent >= 70 ? "busy" : "light";
    set(path, { class: level, "stroke-width": level === "light" ? radius / 4 : Math.max(radius / 2, 2.5) });
    const share = percent === null ? "no limit" : `${number(percent, 1)}% of its limit`;
    path.firstChild.textContent = `Branch ${branches.name[k]}\n${number(branches.mva[t][k], 1)} MVA, ${share}`;
  });
  linkPaths.forEach((path, d) => {
    set(path, { class: "link", "stroke-width": 2 });
    path.firstChild.textContent = `DC line ${links.name[d]}\n${number(links.sent[t][d], 1)} MW sent`;
  });
}

function drawBuses(t, radius, zoom) {
  const measure = byId("measure").value;
  const [low, high] = ranges[measure];
  const [digits, unit] = MEASURES[measure];
  byId("low").textContent = `Bus ${measure}: ${number(low, digits)}`;
  byId("high").textContent = `${number(high, digits)} ${unit}`;
  marks.forEach((mark, b) => {
    const [x, y] = buses.point[b];
    const [value, running, output] = [buses[measure], buses.running, buses.output].map((rows) => rows[t][b]);
    const half = (radius / zoom) * (running ? 1 + 1.2 * Math.sqrt(Math.max(output, 0) / largestOutput) : 1);
    const fill = value === null ? "#fff" : colour(high > low ? (value - low) / (high - low) : 0.5);
    set(mark, { x: x - half, y: y - half, width: 2 * half, height: 2 * half, rx: running ? 0 : half, fill });
    mark.firstChild.textContent = [
      `Bus ${buses.name[b]}`,
      `Voltage ${number(buses.voltage[t][b], 3)} p.u.`,
      `Price ${number(buses.price[t][b], 2)} $/MWh`,
      `Load ${number(buses.load[t][b], 1)} MW`,
      `Output ${number(output, 1)} MW, units running: ${running}`,
    ].join("\n");
    const side = x > 0.9 * size[0] ? -1 : 1;
    set(labels[b], {
      x: x + side * (half + 2 / zoom),
      y: y - half / 2,
      "text-anchor": side > 0 ? "start" : "end",
      "font-size": Math.max(10, 1.4 * radius) / zoom,
      display: marks.length <= MOST_LABELS * zoom ** 2 ? "inline" : "none",
    });
  });
}

function draw() {
  const t = Number(byId("period").value);
  const zoom = Number(byId("zoom").value);
  const radius = Math.min(10, Math.max(2.2, (52 * zoom) / Math.sqrt(marks.length)));
  byId("moment").textContent = `Period ${periods[t]}${times.length ? ` (${times[t]})` : ""}, load ${number(totalLoad[t], 1)} MW`;
  drawLines(t, radius);
  drawBuses(t, radius, zoom);
}

function applyZoom() {
  const across = (viewport.scrollLeft + viewport.clientWidth / 2) / viewport.scrollWidth;
  const down = (viewport.scrollTop + viewport.clientHeight / 2) / viewport.scrollHeight;
  const zoom = Number(byId("zoom").value);
  diagram.style.width = `${100 * zoom}%`;
  viewport.style.aspectRatio = zoom > 1 ? `${size[0]} / ${size[1]}` : "";
  viewport.scrollLeft = across * viewport.scrollWidth - viewport.clientWidth / 2;
  viewport.scrollTop = down * viewport.scrollHeight - viewport.clientHeight / 2;
  draw();
}

byId("scale").style.background = `linear-gradient(to right, ${COLOURS.map((c) => `rgb(${c})`)})`;
byId("period").addEventListener("input", draw);
byId("measure").addEventListener("change", draw);
byId("zoom").addEventListener("change", applyZoom);
applyZoom();
