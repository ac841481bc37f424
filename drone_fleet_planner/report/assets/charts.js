// Battery curves and coverage through time. They share the slider's time, and dragging on them moves it.
function clockText(seconds) {
  if (mission.end < 60) return `${seconds.toFixed(2)} s`;
  const whole = Math.floor(seconds);
  const two = (number) => String(number).padStart(2, "0");
  const [minutes, second] = [Math.floor(whole / 60), two(whole % 60)];
  return mission.end < 3600
    ? `${minutes}:${second}`
    : `${Math.floor(minutes / 60)}:${two(minutes % 60)}:${second}`;
}

if (mission) {
  const [LEFT, RIGHT, TOP, BOTTOM] = [46, 14, 8, 22];
  const PAPER_WIDTH_PX = 780;
  let width = 0;
  const xOf = (time) => LEFT + (time / mission.end) * (width - LEFT - RIGHT);

  function timeTicks() {
    const least = mission.end / Math.max(2, (width - LEFT) / 70);
    const [size, unit] = least > 1800 ? [3600, "h"] : least > 30 ? [60, "min"] : [1, "s"];
    const rounds = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120];
    const step = rounds.find((round) => round * size >= least && (size === 1 || round >= 1)) ?? 240;
    const counts = Array.from({ length: Math.floor(mission.end / size / step) + 1 }, (_, i) => i * step);
    return counts.map((count) => [count * size, count ? `${Number(count.toFixed(2))} ${unit}` : "0"]);
  }

  // Empties a chart, draws its axes, and returns the function from a share to a height.
  function axes(chart, height, shares) {
    const yOf = (share) => TOP + (1 - share) * (height - TOP - BOTTOM);
    chart.replaceChildren();
    chart.setAttribute("viewBox", `0 0 ${width} ${height}`);
    for (const share of shares) {
      addSvg(chart, "path", { class: "grid", d: `M${LEFT} ${yOf(share)}H${width - RIGHT}` });
      addSvg(chart, "text", { x: LEFT - 7, y: yOf(share) + 4, "text-anchor": "end" }, `${100 * share} %`);
    }
    for (const [time, label] of timeTicks()) {
      const anchor = xOf(time) > width - 25 ? "end" : "middle";
      addSvg(chart, "path", { class: "grid", d: `M${xOf(time)} ${TOP}V${yOf(0) + 4}` });
      addSvg(chart, "text", { x: xOf(time), y: height - 4, "text-anchor": anchor }, label);
    }
    addSvg(chart, "path", { class: "cursor", d: `M0 ${TOP}V${yOf(0)}` });
    return yOf;
  }

  function drawCurve(chart, track, yOf) {
    const spots = track.time.map((time, i) => `${xOf(time).toFixed(1)} ${yOf(track.charge[i]).toFixed(1)}`);
    const legs = (isWanted) => spots.map((spot, i) => (i && isWanted(i - 1) ? "L" : "M") + spot).join("");
    const drains = (i) => track.charge[i + 1] < track.charge[i];
    const group = addSvg(chart, "g", { "data-drone": track.id });
    addSvg(group, "path", { class: "curve away", d: legs((i) => track.station[i] === -1 && drains(i)) });
    addSvg(group, "path", { class: "curve", d: legs((i) => track.station[i] !== -1) });
    addSvg(group, "path", { class: "reach", d: legs(drains) });
    if (track.lost) addSvg(group, "path", { class: "loss", d: `M${spots.at(-1)}m-5-5l10 10m0-10l-10 10` });
    addSvg(
      group,
      "text",
      { class: "name", x: width - RIGHT - 4, y: TOP + 16, "text-anchor": "end" },
      `Drone ${track.id}`,
    );
  }

  function drawBatteries(chart) {
    const yOf = axes(chart, width < 600 ? 190 : 220, [0, 0.25, 0.5, 0.75, 1]);
    if (mission.reserve) {
      const d = `M${LEFT} ${yOf(0)}V${yOf(mission.reserve)}H${width - RIGHT}V${yOf(0)}z`;
      addSvg(chart, "path", { class: "reserve", d });
      addSvg(chart, "text", { x: LEFT + 6, y: yOf(0) - 6 }, "Reserve");
    }
    for (const track of mission.drones) drawCurve(chart, track, yOf);
    for (const { time, drones } of mission.swaps) {
      for (const track of mission.drones.filter(({ id }) => drones.includes(id))) {
        const d = `M${xOf(time)} ${yOf(droneAt(track, time).charge) - 5}l5 5l-5 5l-5-5z`;
        const label = `Drones ${drones.join(" and ")} swap at ${clockText(time)}`;
        addSvg(addSvg(chart, "path", { class: "swap", d }), "title", {}, label);
      }
    }
  }

  function drawCoverage(chart) {
    const yOf = axes(chart, 100, [0, 0.5, 1]);
    const steps = mission.coverage.map(([time, share]) => `H${xOf(time)}V${yOf(share)}`).join("");
    addSvg(chart, "path", {
      class: "seen",
      d: `M${LEFT} ${yOf(0)}${steps}H${xOf(mission.watchEnd)}V${yOf(0)}`,
    });
  }

  const key = [`Solid: on ${data.tours.length ? "tour" : "station"}.`, "Dashed: on the way."];
  if (mission.swaps.length) key.push("◆\u00a0Swap.");
  if (mission.drones.some((track) => track.lost)) key.push("×\u00a0Lost.");
  byId("battery-key").textContent = key.join(" ");

  function layOut(wanted = byId("battery").clientWidth) {
    if (wanted === width) return;
    width = wanted;
    drawBatteries(byId("battery"));
    drawCoverage(byId("coverage"));
    update();
  }
  layOut();
  for (const type of ["resize", "afterprint"]) window.addEventListener(type, () => layOut());
  window.addEventListener("beforeprint", () => layOut(PAPER_WIDTH_PX));

  for (const chart of all("#charts svg")) {
    const seek = (event) => {
      if (event.type !== "click" && !event.buttons) return;
      const x = event.clientX - chart.getBoundingClientRect().left;
      update({ time: clamp((x - LEFT) / (width - LEFT - RIGHT), 0, 1) * mission.end });
    };
    for (const type of ["click", "pointermove"]) chart.addEventListener(type, seek);
  }
  painters.push(() => {
    for (const cursor of all("#charts .cursor"))
      cursor.setAttribute("transform", `translate(${xOf(state.time)})`);
  });
}
