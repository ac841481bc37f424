// The data, and the one state that every view draws: a time, and a chosen station or drone.
const data = JSON.parse(document.getElementById("data").textContent);
const mission = data.mission;
const state = { time: 0, hovered: null, pinned: null, drones: [], holders: [], station: -1, drone: -1 };
const painters = [];
const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const isShown = (layer) => byId(`show-${layer}`)?.checked ?? false;
const isHeld = (station) => !mission || station === null || state.holders[station] !== undefined;
document.body.classList.add("scripted");

function addSvg(parent, tag, attributes, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

// The last index whose time is at or before `time`, or -1.
function lastBefore(times, time) {
  let low = -1;
  for (let high = times.length; high - low > 1;) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle;
    else high = middle;
  }
  return low;
}

const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
const pads = mission && data.lanes.length ? mission.drones.map((track) => track.at[0]) : [];

function droneAt(track, time) {
  const i = Math.max(0, lastBefore(track.time, time));
  const j = Math.min(i + 1, track.time.length - 1);
  const share = clamp((time - track.time[i]) / (track.time[j] - track.time[i] || 1), 0, 1);
  const mix = (a, b) => a + share * (b - a);
  const at = track.at[i].map((value, axis) => mix(value, track.at[j][axis]));
  const isGone = track.lost && i === j;
  const station = isGone ? -1 : track.station[i];
  const post = data.stations[station]?.at;
  // After a loss or a new plan, a drone may hold its station somewhere else.
  const isAway =
    station < 0 ? !isGone && !pads.some((pad) => distance(pad, at) < 2) : !post || distance(post, at) > 30;
  const charge = mix(track.charge[i], track.charge[j]);
  return { id: track.id, at, charge, station, isAway };
}

function update(changes = {}) {
  Object.assign(state, changes);
  state.drones = mission ? mission.drones.map((track) => droneAt(track, state.time)) : [];
  state.holders = [];
  for (const drone of state.drones) if (drone.station >= 0) state.holders[drone.station] = drone;
  const { station, drone } = (state.hovered ?? state.pinned)?.dataset ?? {};
  state.station = Number(station ?? state.drones.find((d) => d.id === Number(drone))?.station ?? -1);
  state.drone = Number(drone ?? state.holders[state.station]?.id ?? -1);
  for (const paint of painters) paint();
}

painters.push(() => {
  for (const element of all("[data-station]")) {
    const station = Number(element.dataset.station);
    element.classList.toggle("chosen", station === state.station);
    element.classList.toggle("empty", !isHeld(station));
  }
  for (const element of all("[data-drone]")) {
    element.classList.toggle("chosen", Number(element.dataset.drone) === state.drone);
  }
});

const choiceAt = (event) => event.target.closest("[data-station], [data-drone]");
document.addEventListener("pointerover", (event) => {
  const hovered = event.pointerType === "mouse" ? choiceAt(event) : null;
  if (hovered !== state.hovered) update({ hovered });
});
document.addEventListener("click", (event) => {
  const choice = choiceAt(event);
  if (choice) update({ pinned: choice === state.pinned ? null : choice });
});
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") update({ pinned: null, hovered: null });
  if (event.key === "Enter" && event.target.matches("tr")) event.target.click();
});
byId("legend").addEventListener("change", () => update());

// Dragging, the arrow keys, + and -, the zoom buttons and Ctrl with the wheel, alike for both views.
function steer(element, { move, zoom, rest = () => {} }) {
  let last = null;
  element.addEventListener("pointerdown", (event) => (last = event.isPrimary ? event : null));
  window.addEventListener("pointermove", (event) => {
    if (!last) return;
    move(event.clientX - last.clientX, event.clientY - last.clientY);
    last = event;
  });
  for (const type of ["pointerup", "pointercancel"]) {
    window.addEventListener(type, () => {
      if (last) rest();
      last = null;
    });
  }
  const arrows = { ArrowLeft: [24, 0], ArrowRight: [-24, 0], ArrowUp: [0, 24], ArrowDown: [0, -24] };
  const factors = { "+": 1.3, "=": 1.3, "-": 1 / 1.3 };
  element.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in arrows) move(...arrows[event.key]);
    else if (event.key in factors) zoom(factors[event.key]);
    else return;
    event.preventDefault();
    rest();
  });
  const zoomByWheel = (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    zoom(Math.exp(-clamp(event.deltaY, -30, 30) / 150));
  };
  element.addEventListener("wheel", zoomByWheel, { passive: false });
  for (const button of element.parentNode.querySelectorAll("[data-zoom]")) {
    button.addEventListener("click", () => zoom(Number(button.dataset.zoom)));
  }
}

// The greatest of 1, 2 and 5 times a power of ten that is at most `most`.
function roundStep(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return [5, 2, 1].find((factor) => factor * power <= most * 1.000001) * power;
}
