// Where each camera points, which of its station's views that is, and the strip that lists a station's views.
const TICKS_A_SECOND = 10;
const pitchText = (pitch) => `${Math.round(pitch)}°`.replace("-", "−");
const bearingText = (heading) => `${((Math.round(heading) % 360) + 360) % 360}°`;

// Three columns, from their deflated steps.
async function unpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const values = new Int32Array(await new Response(stream).arrayBuffer());
  for (let i = 3; i < values.length; i++) values[i] += values[i - 3];
  return [0, 1, 2].map((column) => values.filter((_, i) => i % 3 === column));
}

// Without DecompressionStream the rest of the page still works.
for (const track of (window.DecompressionStream && mission?.drones) || []) {
  if (!track.packedAims) continue;
  const [ticks, heading, pitch] = await unpack(track.packedAims);
  track.aims = { ticks, heading, pitch };
}

// `aim` is null where it was not recorded, and `view` is -1 in a turn.
function cameraAt({ aims, faults }, time, station) {
  const isFaulty = lastBefore(faults, time) % 2 === 0;
  if (!aims) return { aim: null, view: -1, isFaulty };
  const mix = mixer(aims.ticks, time * TICKS_A_SECOND);
  const [heading, pitch] = [mix((i) => aims.heading[i]), mix((i) => aims.pitch[i])];
  const errors = (station?.views ?? []).map(([wantedHeading, wantedPitch]) => {
    const turn = Math.abs(heading - wantedHeading) % 360;
    return Math.max(Math.min(turn, 360 - turn), Math.abs(pitch - wantedPitch));
  });
  const least = Math.min(...errors);
  const view = !isFaulty && least <= data.aimTolerance ? errors.indexOf(least) : -1;
  return { aim: [heading, pitch], view, isFaulty };
}

// The corners of a camera's frame at a depth. `data.frame` has those of a level camera that faces north.
function frameCorners([x, y, z], aim, depth) {
  const [heading, pitch] = aim.map((angle) => (angle * Math.PI) / 180);
  return data.frame.map(([right, forward, top]) => {
    const ahead = forward * Math.cos(pitch) - top * Math.sin(pitch);
    return [
      x + depth * (ahead * Math.sin(heading) + right * Math.cos(heading)),
      y + depth * (ahead * Math.cos(heading) - right * Math.sin(heading)),
      z + depth * (forward * Math.sin(pitch) + top * Math.cos(pitch)),
    ];
  });
}

// The view that a station's drone is taking. At high speed they would only flicker.
function viewNow(station) {
  const drone = state.holders[station];
  return drone && !drone.isAway && !state.isFast ? drone.view : -1;
}

if (document.body.matches(".sweeps")) {
  const strip = byId("view-strip");
  const hint = strip.textContent;
  let listed = -1;
  painters.push(() => {
    if (state.station !== listed) {
      listed = state.station;
      const { views, cycle } = data.stations[listed] ?? {};
      strip.textContent = views?.length ? `Station ${listed}, ${cycle}:` : hint;
      views?.forEach(([heading, pitch], view) => {
        const button = strip.appendChild(document.createElement("button"));
        button.textContent = `${view}: ${bearingText(heading)} ${pitchText(pitch)}`;
        Object.assign(button.dataset, { station: listed, view });
      });
    }
    for (const element of all("[data-view]")) {
      element.classList.toggle("now", Number(element.dataset.view) === viewNow(element.dataset.station));
    }
  });
}
