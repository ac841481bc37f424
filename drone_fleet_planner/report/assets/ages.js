// How long ago each place was last seen. The ground of each view is painted in the colour of its latest look,
// oldest first, so that the newest look at a place is the one that shows.
const AGE_COLOURS = ["#ffffd9", "#edf8b1", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#253494"];

async function addAgeLayer({ freshFor, shapes, packedLooks }) {
  const [shapeOf, starts, lengths] = await unpack(packedLooks);
  const outline = document.querySelector("#map .area").getAttribute("d");
  const clip = addSvg(document.querySelector("#map defs"), "clipPath", { id: "within-area" });
  addSvg(clip, "path", { d: outline, "clip-rule": "evenodd" });
  const layer = addSvg(byId("map"), "g", { id: "ages", "clip-path": "url(#within-area)" });
  byId("terrain").after(layer);
  const never = addSvg(layer, "path", { d: outline, style: "color: var(--never)" });
  addSvg(never, "title", {}, "Not seen yet");
  const planned = ([station, view]) =>
    document.querySelector(`#map .view[data-station="${station}"][data-view="${view}"]`).getAttribute("d");
  const views = shapes.map((shape, i) => {
    const [first, after] = [shapeOf.indexOf(i), shapeOf.lastIndexOf(i) + 1];
    const path = addSvg(layer, "path", { d: Array.isArray(shape) ? planned(shape) : shape });
    const ticks = starts.subarray(first, after);
    return { i, path, title: addSvg(path, "title", {}), ticks, lengths: lengths.subarray(first, after) };
  });

  function ageOf({ ticks, lengths }) {
    const now = state.time * TICKS_A_SECOND;
    const k = lastBefore(ticks, now);
    return k < 0 ? Infinity : Math.max(now - ticks[k] - lengths[k], 0) / TICKS_A_SECOND;
  }

  // At high speed a short cycle would make the whole map flash, so all fresh ground is then alike.
  function colourOf(age) {
    if (age > freshFor) return "var(--overdue)";
    const share = state.isFast && freshFor < mission.end / 40 ? 0.4 : age / freshFor;
    return AGE_COLOURS[Math.min(Math.floor(share * AGE_COLOURS.length), AGE_COLOURS.length - 1)];
  }

  painters.push(() => {
    for (const view of views) view.age = ageOf(view);
    const seen = views.filter(({ age }) => age < Infinity).sort((one, other) => other.age - one.age);
    for (const { title, age } of seen) title.textContent = `Last seen ${Math.round(age)} s ago`;
    const picture = isShown("age") ? `shown ${seen.map(({ i, age }) => i + colourOf(age))}` : "";
    if (picture === state.agePicture) return;
    state.agePicture = picture;
    for (const { path, age } of seen) path.style.color = colourOf(age);
    layer.replaceChildren(...(picture ? [never, ...seen.map(({ path }) => path)] : []));
  });

  const step = 100 / AGE_COLOURS.length;
  const bands = AGE_COLOURS.map((colour, i) => `${colour} ${i * step}% ${(i + 1) * step}%`);
  document.querySelector(".key-ramp").style.background = `linear-gradient(90deg, ${bands})`;
  // Each station's tint would muddy these colours. With no script, the tints are all that there is.
  byId("show-footprint").checked = false;
  byId("age-legend").addEventListener("change", () => update());
}

if (data.ages && window.DecompressionStream) await addAgeLayer(data.ages);
else byId("age-legend")?.remove();
