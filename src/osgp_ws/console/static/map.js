// Draws the fleet with Leaflet. Text from devices and users only ever becomes text nodes.

// Devices within a square of this many pixels share a marker. A large fleet's markers are wider.
const cellSize = () => (devices.length < 200 ? 46 : 72);
const LISTED = 12;
const CLOSEST = 19;

const box = document.getElementById("map");
const form = document.getElementById("selection"); // A viewer has none.
const legend = [...document.querySelectorAll("#legend input")];
const conditions = legend.map((input) => input.value); // The gravest first.
const selected = new Set();
let devices = [];

const map = L.map(box, { maxZoom: CLOSEST, zoomSnap: 0.25, boxZoom: !form, fadeAnimation: false, attributionControl: false }).setView([0, 0], 1);
const markers = L.layerGroup().addTo(map);
L.control.scale({ imperial: false }).addTo(map);
if (box.dataset.tiles) L.tileLayer(box.dataset.tiles, { maxZoom: CLOSEST, referrerPolicy: "origin" }).addTo(map);
if (box.dataset.credit) L.control.attribution({ prefix: element("span", {}, ...withLinks(box.dataset.credit)).innerHTML }).addTo(map);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// [words](https://…) becomes a link, as in Markdown. All else stays text.
function withLinks(text) {
  const parts = text.split(/\[([^[\]]+)\]\((https?:\/\/[^\s()]+)\)/);
  const nodes = [parts.shift()];
  while (parts.length) {
    const [words, href, after] = parts.splice(0, 3);
    nodes.push(element("a", { href, target: "_blank", rel: "noopener noreferrer" }, words), after);
  }
  return nodes;
}

const number = (count) => count.toLocaleString("en");
const short = (count) => (count < 1000 ? `${count}` : `${Math.round(count / 1000)}k`);
const boundsOf = (some) => L.latLngBounds(some.map((one) => one.position));
const isSelected = (one) => selected.has(one.name);

function shownIn(bounds) {
  const wanted = new Set(legend.filter((input) => input.checked).map((input) => input.value));
  return devices.filter((one) => wanted.has(one.condition) && bounds.contains(one.position));
}

function tally(some) {
  const counts = new Map(conditions.map((condition) => [condition, 0]));
  for (const one of some) counts.set(one.condition, counts.get(one.condition) + 1);
  return counts;
}

function draw() {
  const [cells, cell] = [new Map(), cellSize()];
  for (const one of shownIn(map.getBounds().pad(0.1))) {
    const { x, y } = map.project(one.position);
    const key = `${Math.floor(x / cell)} ${Math.floor(y / cell)}`;
    if (cells.has(key)) cells.get(key).push(one);
    else cells.set(key, [one]);
  }
  const focused = document.activeElement?.dataset.cell;
  markers.clearLayers();
  for (const [key, group] of cells) {
    // The wide markers of crowds keep to the middle of their squares, so as not to overlap.
    const middle = key.split(" ").map((n) => (Number(n) + 0.5) * cell);
    const position = group.length < 30 ? boundsOf(group).getCenter() : map.unproject(middle);
    const icon = marker(group, position).addTo(markers).getElement();
    icon.dataset.cell = key;
    icon.ariaLabel = icon.title;
    if (key === focused) icon.focus({ preventScroll: true });
  }
}

// A cluster looks like the gravest of its devices, and says how many of them are so.
function marker(group, position) {
  const counts = [...tally(group)].filter(([, count]) => count);
  const [gravest, share] = counts[0];
  const chosen = group.filter(isSelected).length;
  const size = counts[1] ? `${short(share)}/${short(group.length)}` : short(share);
  const html = element("span", { className: `pin ${gravest}${chosen ? " chosen" : ""}` }, group[1] ? size : "");
  const what = group[1] ? counts.map(([name, count]) => `${number(count)} ${name}`).join(", ") : `${group[0].name}: ${gravest}`;
  const title = what + (chosen ? `; ${number(chosen)} selected` : "");
  const open = () => map.openPopup(popup(group, what), position, { maxWidth: 260, maxHeight: 260, offset: [0, -6] });
  return L.marker(position, {
    icon: L.divIcon({ html, className: "spot", iconSize: [28, 28] }),
    title,
    zIndexOffset: -100 * conditions.indexOf(gravest),
    autoPanOnFocus: false,
  })
    .on("click", open)
    .on("keypress", ({ originalEvent }) => {
      if (originalEvent.key !== "Enter") return;
      originalEvent.preventDefault();
      open();
      box.querySelector(".leaflet-popup a").focus({ preventScroll: true });
    });
}

function popup(group, summary) {
  const gravestFirst = conditions.flatMap((condition) => group.filter((one) => one.condition === condition));
  const lines = gravestFirst.slice(0, LISTED).map(({ name, alias, condition }) => {
    const link = element("a", { href: `${box.dataset.device}?${new URLSearchParams({ id: name })}` }, name);
    return element("div", {}, link, ` ${condition} `, element("span", { className: "muted" }, alias ?? ""));
  });
  const button = (text, action) => element("button", { onclick: () => (map.closePopup(), action()) }, text);
  const buttons = element("div", { className: "row" });
  const wanted = !group.every(isSelected);
  if (form) buttons.append(button(`${wanted ? "Select" : "Deselect"} ${number(group.length)}`, () => select(group, wanted)));
  if (group[1] && map.getZoom() < CLOSEST) buttons.append(button("Zoom in", () => map.fitBounds(boundsOf(group).pad(0.2))));
  const more = group.length > LISTED ? `And ${number(group.length - LISTED)} more.` : "";
  return element("div", {}, element("strong", {}, group[1] ? summary : ""), buttons, ...lines, more);
}

function select(some, wanted = true) {
  for (const one of some) selected[wanted ? "add" : "delete"](one.name);
  form.elements.devices.value = [...selected].join("\n");
  form.querySelector("output").value = `${number(selected.size)} selected`;
  for (const button of form.querySelectorAll("[name=action], #select-none")) button.disabled = !selected.size;
  draw();
}

function selectArea(start) {
  if (!start.shiftKey) return;
  start.preventDefault();
  const corner = map.mouseEventToLatLng(start);
  const area = L.rectangle([corner, corner], { interactive: false }).addTo(map);
  const follow = (event) => area.setBounds([corner, map.mouseEventToLatLng(event)]);
  const finish = () => {
    removeEventListener("pointermove", follow);
    select(shownIn(area.remove().getBounds()));
  };
  addEventListener("pointermove", follow);
  addEventListener("pointerup", finish, { once: true });
}

function show(rows) {
  const isFirst = !devices.length;
  devices = rows
    .filter(([, , latitude, longitude]) => latitude !== null && longitude !== null && (latitude || longitude))
    .map(([name, alias, latitude, longitude, condition]) => ({ name, alias, condition, position: L.latLng(latitude, longitude) }));
  const counts = tally(devices);
  for (const input of legend) input.parentNode.querySelector("strong").textContent = number(counts.get(input.value));
  const unplaced = rows.length - devices.length;
  document.getElementById("unplaced").textContent = unplaced ? `${number(unplaced)} without a position` : rows.length ? "" : "No device matches.";
  if (isFirst && devices.length) map.fitBounds(boundsOf(devices), { padding: [40, 40], maxZoom: 17, animate: false });
  draw();
}

let lastSeen = null;
async function refresh() {
  const response = await fetch(box.dataset.points, { signal: AbortSignal.timeout(20000) });
  // Reloading would lose the selection. Sending it leads to the login, which keeps it.
  const isLoggedOut = response.redirected && selected.size > 0;
  document.getElementById("logged-out").hidden = !isLoggedOut;
  if (isLoggedOut) return;
  if (response.redirected || [403, 404].includes(response.status)) return location.reload();
  if (!response.ok) throw new Error(response.statusText);
  const text = await response.text();
  if (text !== lastSeen) show(JSON.parse((lastSeen = text)));
}

map.on("moveend", draw);
for (const input of legend) input.addEventListener("change", draw);
if (form) {
  document.getElementById("select-view").onclick = () => select(shownIn(map.getBounds()));
  document.getElementById("select-none").onclick = () => (selected.clear(), select([]));
  box.addEventListener("pointerdown", selectArea);
}

for (;;) {
  if (!document.hidden) document.getElementById("stale").hidden = await refresh().then(() => true, (error) => (console.warn("Not refreshed:", error), false));
  // The larger the fleet, the more a look costs the server.
  await new Promise((resolve) => setTimeout(resolve, 2000 + devices.length / 2));
}
