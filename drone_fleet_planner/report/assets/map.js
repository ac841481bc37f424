// The map arrives drawn. This zooms it, and shows the fleet at the chosen time.
{
  const map = byId("map");
  const [west, south, east, north] = data.bounds;
  const [fullWidth, fullHeight] = [east - west, north - south];
  const view = { x: (west + east) / 2, y: (south + north) / 2, zoom: 1 };
  const metresAPixel = () => fullWidth / view.zoom / (map.clientWidth || 560);

  function frame() {
    const [width, height] = [fullWidth / view.zoom, fullHeight / view.zoom];
    view.x = clamp(view.x, west + width / 2, east - width / 2);
    view.y = clamp(view.y, south + height / 2, north - height / 2);
    map.setAttribute("viewBox", `${view.x - width / 2} ${-view.y - height / 2} ${width} ${height}`);
    map.classList.toggle("zoomed", view.zoom > 1.01);
    map.style.setProperty("--px", metresAPixel() * clamp((map.clientWidth * view.zoom) / 480, 0.7, 1));
    for (const pattern of all("#map pattern"))
      pattern.setAttribute("patternTransform", `scale(${metresAPixel()})`);
    const bar = roundStep(width / 4);
    byId("scale").style.width = `${(100 * bar) / width}%`;
    byId("scale").textContent = bar >= 1000 ? `${bar / 1000} km` : `${bar} m`;
  }

  steer(map, {
    move(right, down) {
      view.x -= right * metresAPixel();
      view.y += down * metresAPixel();
      frame();
    },
    zoom(factor) {
      view.zoom = clamp(view.zoom * factor, 1, 24);
      frame();
    },
  });
  new ResizeObserver(frame).observe(map.parentNode);

  const links = all("#map .link");
  const pins = all("#map .pin");
  painters.push(() => {
    pins.forEach((pin, station) => {
      const drone = state.holders[station];
      const aim = drone && !drone.isAway && !state.isFast ? drone.aim : null;
      const [heading] = aim ?? data.stations[station].views[0] ?? [0];
      pin.classList.toggle("tracked", Boolean(aim));
      pin.querySelector(".nose")?.setAttribute("transform", `rotate(${heading})`);
    });
    links.forEach((link, i) => link.classList.toggle("empty", !data.links[i].ends.every(isHeld)));
    byId("flying").replaceChildren();
    for (const { id, station } of state.drones.filter(isVisiting)) {
      const transform = pins[station].getAttribute("transform");
      const mark = addSvg(addSvg(byId("flying"), "g", { class: "flying", transform }), "g", { class: "mark" });
      addSvg(mark, "path", { class: "visit", d: "M0-12a12 12 0 1 0 .1 0z" });
      addSvg(mark, "text", { x: -24, y: -9 }, `D${id}`);
    }
    for (const { id, at, aim, station, isFaulty } of state.drones.filter((drone) => drone.isAway)) {
      const place = addSvg(byId("flying"), "g", {
        class: isFaulty ? "flying faulty" : "flying",
        transform: `translate(${at[0]} ${-at[1]})`,
      });
      const mark = addSvg(place, "g", { class: "mark" });
      if (aim && station >= 0) addSvg(mark, "path", { d: "M-4-4L0-13L4-4z", transform: `rotate(${aim[0]})` });
      addSvg(mark, "circle", { r: 5.5 });
      addSvg(mark, "text", { y: -9 }, `D${id}`);
    }
  });
}
