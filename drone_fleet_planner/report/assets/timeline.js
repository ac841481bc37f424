// The slider and its play button, and the tables that follow the time.
if (mission) {
  const PLAY_MS = clamp(mission.end * 15, 12_000, 90_000);
  const [slider, button] = [byId("time"), byId("play")];
  const changeTimes = mission.coverage.map(([time]) => time);
  const events = all("#events [data-time]");
  const eventTimes = events.map((row) => Number(row.dataset.time));
  const sweeps = document.body.matches(".sweeps");
  let playing = null;
  if (data.tours.length) byId("speed").value = 20;

  function play(lastMs) {
    playing = requestAnimationFrame((nowMs) => {
      const speed = sweeps ? Number(byId("speed").value) : 0;
      const step = (nowMs - (lastMs ?? nowMs)) * (speed ? speed / 1000 : mission.end / PLAY_MS);
      const time = Math.min(mission.end, state.time + step);
      update({ time, isFast: sweeps && !speed });
      if (time < mission.end) play(nowMs);
      else pause();
    });
    button.textContent = "Pause";
  }

  function pause() {
    cancelAnimationFrame(playing);
    playing = null;
    button.textContent = "Play";
    update({ isFast: false });
  }

  button.addEventListener("click", () => {
    if (playing) return pause();
    if (state.time >= mission.end) update({ time: 0 });
    play();
  });
  slider.max = mission.end;
  slider.addEventListener("input", () => update({ time: Math.min(mission.end, slider.valueAsNumber) }));
  events.forEach((row, i) => row.addEventListener("click", () => update({ time: eventTimes[i] })));

  function paintStatus() {
    const share = mission.coverage[lastBefore(changeTimes, state.time)]?.[1] ?? 0;
    const held = `${data.stations.filter((_, id) => isHeld(id)).length} of ${data.stations.length} held`;
    const working = state.drones.filter((drone) => drone.station >= 0 || drone.isOnLeg).length;
    const parts = [data.tours.length ? `${working} on watch` : held];
    if (state.time > mission.watchEnd) parts.unshift("Watch over");
    else if (data.terrain) parts.unshift(`${Math.floor(share * 1000 + 1e-6) / 10} % ${sweeps ? "fresh" : "in view"}`);
    const underWay = state.drones.filter((drone) => drone.isAway && drone.station < 0 && !drone.isOnLeg);
    parts.push(`${underWay.length} on the way`);
    const faults = state.holders.filter((drone) => drone.isFaulty).length;
    if (faults) parts.push(`${faults} camera fault${faults > 1 ? "s" : ""}`);
    slider.value = state.time;
    slider.setAttribute("aria-valuetext", clockText(state.time));
    byId("clock").textContent = clockText(state.time);
    byId("status").textContent = parts.join(" · ");
  }

  const heading = Object.assign(document.createElement("th"), { scope: "col", textContent: "Held by" });
  document.querySelector("#stations thead tr").append(heading);
  const holderCells = all("#stations tbody tr").map((row) => row.insertCell());

  function paintHolders() {
    holderCells.forEach((cell, station) => {
      const drone = state.holders[station];
      const fault = drone?.isFaulty ? ", camera fault" : "";
      const text = drone ? `D${drone.id}, ${Math.round(100 * drone.charge)} %${fault}` : "–";
      if (cell.textContent !== text) cell.textContent = text;
    });
  }

  let latestEvent = null;
  function paintEvents() {
    const latest = lastBefore(eventTimes, state.time);
    if (latest === latestEvent) return;
    latestEvent = latest;
    events.forEach((row, i) => (row.className = i > latest ? "future" : i === latest ? "latest" : ""));
    const box = document.querySelector("#events .scroll");
    const top = events[latest]?.offsetTop ?? 0;
    if (top < box.scrollTop + 30 || top > box.scrollTop + box.clientHeight - 40) {
      box.scrollTop = top - box.clientHeight / 2;
    }
  }
  painters.push(paintStatus, paintHolders, paintEvents);

  // The page opens at the first moment at which the most stations are held.
  const heldAt = (time) => mission.drones.filter((track) => droneAt(track, time).station >= 0).length;
  const best = Math.max(...mission.coverage.map(([, share]) => share));
  const fullest = mission.coverage.find(([, share]) => share >= best - 1e-4)?.[0] ?? 0;
  const arrivals = mission.drones.map((track) => track.time[track.station.findIndex((id) => id >= 0)] ?? 0);
  const moments = [fullest, ...arrivals.filter((time) => time > fullest).sort((a, b) => a - b)];
  const counts = moments.map(heldAt);
  state.time = moments[counts.indexOf(Math.max(...counts))];
}
update();
