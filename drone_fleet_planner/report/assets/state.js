// The data, and the one state that every view draws: a time, and a chosen station, view, tour or drone.
const data = JSON.parse(document.getElementById("data").textContent);
const mission = data.mission;
const state = { time: 0, hovered: null, pinned: null, drones: [], holders: [], station: -1, drone: -1 };
Object.assign(state, { view: -1, tour: -1, isFast: false, agePicture: "" });
const ON_A_LEG = -2;
const painters = [];
const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const isShown = (layer) => byId(`show-${layer}`)?.checked ?? false;
const isHeld = (station) => !mission || station === null || state.holders[station] !== undefined;
// A toured station stands empty for most of a lap, and nothing is amiss.
const isEmpty = (station) => !isHeld(station) && !data.stations[station].toured;
const isVisiting = (drone) => !drone.isAway && Boolean(data.stations[drone.station]?.toured);
const isFaulty = (station) => state.holders[station]?.isFaulty ?? false;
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

// Returns a function that reads a column, given by index, between the samples on either side of `time`.
function mixer(times, time) {
  const i = Math.max(0, lastBefore(times, time));
  const j = Math.min(i + 1, times.length - 1);
  const share = clamp((time - times[i]) / (times[j] - times[i] || 1), 0, 1);
  return (valueAt) => valueAt(i) + share * (valueAt(j) - valueAt(i));
}

function droneAt(track, time) {
  const i = Math.max(0, lastBefore(track.time, time));
  const mix = mixer(track.time, time);
  const at = [0, 1, 2].map((axis) => mix((k) => track.at[k][axis]));
  const isGone = track.lost && i === track.time.length - 1;
  const station = isGone ? -1 : Math.max(track.station[i], -1);
  const isOnLeg = !isGone && track.station[i] === ON_A_LEG;
  const post = data.stations[station];
  // After a loss or a new plan, a drone may hold its station somewhere else.
  const isAway =
    station < 0 ? !isGone && !pads.some((pad) => distance(pad, at) < 2) : !post || distance(post.at, at) > 30;
  const charge = mix((k) => track.charge[k]);
  return { id: track.id, at, charge, station, isAway, isOnLeg, ...cameraAt(track, time, post) };
}

function update(changes = {}) {
  Object.assign(state, changes);
  state.drones = mission ? mission.drones.map((track) => droneAt(track, state.time)) : [];
  state.holders = [];
  for (const drone of state.drones) if (drone.station >= 0) state.holders[drone.station] = drone;
  const { station, drone, view, tour } = (state.hovered ?? state.pinned)?.dataset ?? {};
  state.station = Number(station ?? state.drones.find((d) => d.id === Number(drone))?.station ?? -1);
  state.drone = Number(drone ?? state.holders[state.station]?.id ?? -1);
  state.view = Number(view ?? -1);
  state.tour = Number(tour ?? -1);
  for (const paint of painters) paint();
}

painters.push(() => {
  for (const element of all("[data-station]")) {
    const station = Number(element.dataset.station);
    const [isOfChosen, view] = [station === state.station, element.dataset.view];
    element.classList.toggle("chosen", isOfChosen && (view === undefined || Number(view) === state.view));
    element.classList.toggle("sibling", isOfChosen && view !== undefined);
    element.classList.toggle("faulty", isFaulty(station));
    element.classList.toggle("empty", isEmpty(station));
    element.classList.toggle("of-tour", data.stations[station].drone === state.tour);
  }
  for (const element of all("[data-tour]")) {
    element.classList.toggle("chosen", Number(element.dataset.tour) === state.tour);
  }
  for (const element of all("[data-drone]")) {
    element.classList.toggle("chosen", Number(element.dataset.drone) === state.drone);
  }
});

const choiceAt = (event) => event.target.closest("[data-station], [data-drone], [data-tour]");
document.addEventListener("pointerover", (event) => {
  const hovered = event.pointerType === "mouse" ? choiceAt(event) : null;
  if (hovered !== state.hovered) update({ hovered });
});
document.addEventListener("click", (event) => {
  const choice = choiceAt(event);
  if (!choice) return;
  // Letting go of a view keeps its station, whose other views stay listed.
  const rest = choice.matches("button") ? all("#map .pin")[choice.dataset.station] : null;
  update({ pinned: choice === state.pinned ? rest : choice });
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
