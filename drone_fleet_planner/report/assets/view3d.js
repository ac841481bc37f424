// The 3D view: a camera that turns about the middle, the terrain, and the fleet above it.
// No 3D library is used, since the report is one small file that must also show without WebGL.
{
  const canvas = byId("view");
  const pen = canvas.getContext("2d");
  const relief = data.terrain && new Relief(data.terrain);
  const view = { yaw: -0.35, pitch: 0.66, zoom: 1.05, isMoving: false };
  const drawn = { drape: "", camera: "", isWaiting: false };
  const [INK, ALARM] = ["#16222e", "#d55e00"];
  const isAimed = document.body.matches(".aimed");

  const [west, south, east, north] = data.bounds;
  const corners = relief?.corners ?? [
    [west, south],
    [east, south],
    [east, north],
    [west, north],
  ];
  const altitudes = data.stations.map((station) => station.at[2]);
  const floor = relief?.base ?? Math.min(...altitudes) - (east - west) / 10;
  const ceiling = Math.max(relief?.high ?? floor, ...altitudes);
  const centre = [(corners[0][0] + corners[2][0]) / 2, (corners[0][1] + corners[2][1]) / 2, floor];
  centre[2] += 0.35 * (ceiling - floor);
  const radius = Math.max(...corners.map(([x, y]) => Math.hypot(x - centre[0], y - centre[1])));
  const looks = all("#map .pin").map((pin) => {
    const style = getComputedStyle(pin);
    return { fill: style.getPropertyValue("--hue"), text: style.getPropertyValue("--on-hue") };
  });
  const linkWidths = all("#map .link").map((link) => parseFloat(link.style.strokeWidth));
  const hasTours = data.tours.length > 0;
  const markSize = document.body.matches(".crowded") ? 0.55 : isAimed ? 0.72 : 0.9;
  const linkColour = isAimed ? "#16222e50" : "#16222eb0";
  const arrowhead = new Path2D(document.querySelector("#map .arrow path")?.getAttribute("d"));
  let camera;

  function aim() {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const [sinPitch, cosPitch] = [Math.sin(view.pitch), Math.cos(view.pitch)];
    const reachUp = radius * sinPitch + 0.65 * (ceiling - floor) * cosPitch;
    const scale = view.zoom * Math.min(width / 2 / radius, (height / 2 - 8) / reachUp);
    const [sinYaw, cosYaw] = [Math.sin(view.yaw), Math.cos(view.yaw)];
    return { width, height, centre, scale, sinPitch, cosPitch, sinYaw, cosYaw };
  }

  // From map metres to CSS pixels across and down, and metres away from the viewer.
  function project([x, y, z]) {
    const [dx, dy] = [x - centre[0], y - centre[1]];
    const depth = dx * camera.sinYaw + dy * camera.cosYaw;
    const up = depth * camera.sinPitch + (z - centre[2]) * camera.cosPitch;
    const right = dx * camera.cosYaw - dy * camera.sinYaw;
    return [camera.width / 2 + right * camera.scale, camera.height / 2 - up * camera.scale, depth];
  }

  const isHidden = (spot) => relief?.hides(spot, 4 / camera.scale);

  function stroke(path, colour, width, dashes = []) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.setLineDash(dashes);
    pen.beginPath();
    const spots = path.map(project);
    let isDown = false;
    spots.slice(1).forEach((end, leg) => {
      const start = spots[leg];
      const steps = Math.ceil(Math.hypot(end[0] - start[0], end[1] - start[1]) / 3) || 1;
      for (let step = 0; step <= steps; step++) {
        const spot = start.map((value, axis) => value + (step / steps) * (end[axis] - value));
        const shows = !isHidden(spot);
        if (shows) pen[isDown ? "lineTo" : "moveTo"](spot[0], spot[1]);
        isDown = shows;
      }
    });
    pen.stroke();
    pen.setLineDash([]);
  }

  function drawMark({ at, label, fill, text, edge = "#fff", size, shape }) {
    const spot = project(at);
    const [x, y] = spot;
    pen.globalAlpha = isHidden(spot) ? 0.45 : 1;
    pen.beginPath();
    if (shape === "square") pen.rect(x - 0.85 * size, y - 0.85 * size, 1.7 * size, 1.7 * size);
    else if (shape === "diamond")
      [
        [0, -1],
        [1, 0],
        [0, 1],
        [-1, 0],
      ].forEach(([i, j]) => pen.lineTo(x + i * size, y + j * size));
    else pen.arc(x, y, size, 0, 2 * Math.PI);
    pen.closePath();
    Object.assign(pen, { fillStyle: fill, strokeStyle: edge, lineWidth: size / 7 + 0.3 });
    pen.fill();
    pen.stroke();
    Object.assign(pen, { fillStyle: text, font: `700 ${1.05 * size}px sans-serif`, textAlign: "center" });
    pen.fillText(label, x, y + 0.37 * size);
    pen.globalAlpha = 1;
  }

  function marks() {
    const size = markSize * clamp((camera.width * view.zoom) / 520, 0.7, 1.15);
    const found = data.stations.map(({ at, relay }, id) => ({
      ...(!isEmpty(id) ? looks[id] : { fill: "#fffc", text: "#566573", edge: "#566573" }),
      ...(data.unheard.includes(id) && { edge: INK }),
      ...(state.holders[id] && isVisiting(state.holders[id]) && { fill: "#f0e442", text: INK, edge: INK }),
      ...(isFaulty(id) && { fill: "#fff", text: "#a33c00", edge: ALARM }),
      ...{ at, label: id, shape: relay && "square", size: id === state.station ? 13 : 11 * size },
    }));
    if (data.launch)
      found.push({ at: data.launch, label: "H", fill: INK, text: "#fff", size: 11, shape: "diamond" });
    for (const { at } of state.drones.filter((drone) => drone.isAway)) {
      found.push({ at, label: "", fill: "#f0e442", text: INK, edge: INK, size: 5.5 * (hasTours ? 1 : size) });
    }
    return found.sort((one, other) => project(other.at)[2] - project(one.at)[2]);
  }

  function drawGrid() {
    const step = roundStep((east - west) / 5);
    const line = (start, end) =>
      stroke(
        [
          [...start, floor],
          [...end, floor],
        ],
        "#a9b5c0",
        1,
      );
    for (let x = Math.ceil(west / step) * step; x < east; x += step) line([x, south], [x, north]);
    for (let y = Math.ceil(south / step) * step; y < north; y += step) line([west, y], [east, y]);
    corners.forEach((corner, i) => line(corner, corners[(i + 1) % 4]));
  }

  function drawRelief(density) {
    const drape = [
      state.station,
      state.view,
      state.tour,
      state.agePicture,
      isShown("footprint"),
      isShown("contours"),
      data.stations.map((_, id) => [isHeld(id), isFaulty(id), isShown("view") && viewNow(id)]),
    ].join();
    const aimed = JSON.stringify([drape, camera, density]);
    if (drape !== drawn.drape) relief.drape();
    if (aimed !== drawn.camera) relief.render(camera, density);
    Object.assign(drawn, { drape, camera: aimed });
    pen.drawImage(relief.picture, 0, 0, camera.width, camera.height);
  }

  function drawFrustum(at, aim, depth, colour, width) {
    const frame = frameCorners(at, aim, depth);
    frame.forEach((corner, i) => stroke([at, corner, frame[(i + 1) % 4]], colour, width));
  }

  // A frustum is as deep as its station is high, so that straight down it reaches the ground.
  // Under a low ceiling it must still stand clear of the station's mark.
  function drawCamera({ at, ground, views }, id) {
    if (!views.length || (ground === null && !isAimed)) return;
    const depth = Math.max(at[2] - (ground ?? at[2]), isAimed ? (32 * markSize) / camera.scale : 0);
    const [drone, isChosen] = [state.holders[id], id === state.station];
    const isLive = drone?.aim && !state.isFast;
    if (isAimed && !isEmpty(id) && (isChosen || (!isLive && (!hasTours || isShown("rays"))))) {
      for (const aim of views) {
        const [one, , opposite] = frameCorners(at, aim, depth);
        stroke([at, one.map((value, axis) => (value + opposite[axis]) / 2)], INK, isChosen ? 1.6 : 1);
      }
    }
    const picked = isChosen ? views[views.length > 1 ? state.view : 0] : undefined;
    if (picked) drawFrustum(at, picked, depth, INK, 1.2);
    if (isLive) drawFrustum(drone.at, drone.aim, depth, drone.isFaulty ? ALARM : "#16222ec0", markSize);
  }

  function drawArrow([at, towards], colour) {
    const [spot, ahead] = [project(at), project(towards)];
    if (isHidden(spot)) return;
    pen.save();
    pen.translate(spot[0], spot[1]);
    pen.rotate(Math.atan2(ahead[0] - spot[0], spot[1] - ahead[1]));
    pen.scale(markSize, markSize);
    Object.assign(pen, { fillStyle: colour, strokeStyle: "#fff", lineWidth: 2 });
    pen.stroke(arrowhead);
    pen.fill(arrowhead);
    pen.restore();
  }

  function drawTour({ drone, stations, legs, unheard, arrows }) {
    const [colour, width] = [looks[stations[0]].fill, drone === state.tour ? 3.5 : 2];
    for (const leg of legs) stroke(leg, "#fff", width + 1.6);
    for (const leg of legs) stroke(leg, colour, width);
    for (const leg of legs.filter((_, i) => unheard[i])) stroke(leg, INK, width, [3, 4]);
    for (const arrow of arrows) drawArrow(arrow, colour);
  }

  function drawFleet() {
    data.lanes.forEach((lane, id) => {
      if (id === state.station) stroke(lane, INK, 2, [5, 3]);
      else if (isShown("lane")) stroke(lane, relief ? "#fff" : "#566573", 1.3, [4, 3]);
    });
    data.stations.forEach((station, id) => {
      const { at, ground } = station;
      stroke([at, [at[0], at[1], ground ?? floor]], "#16222e90", 1, [2, 2]);
      drawCamera(station, id);
    });
    data.links.forEach(({ ends, path }, i) => {
      if (isShown("link") && ends.every(isHeld)) stroke(path, linkColour, linkWidths[i] * markSize);
    });
    if (isShown("tour")) data.tours.forEach(drawTour);
    marks().forEach(drawMark);
  }

  function draw() {
    drawn.isWaiting = false;
    camera = aim();
    if (!camera.width || (relief && !relief.image.complete)) return;
    // Two samples a pixel smooth the edges; while turning, one keeps up with the hand.
    [canvas.width, canvas.height] = [2 * camera.width, 2 * camera.height];
    pen.scale(2, 2);
    if (relief) drawRelief(view.isMoving ? 1 : 2);
    else drawGrid();
    drawFleet();
    byId("compass").style.rotate = `${-view.yaw}rad`;
  }

  function drawSoon(changes = {}) {
    Object.assign(view, changes);
    if (!drawn.isWaiting) requestAnimationFrame(draw);
    drawn.isWaiting = true;
  }

  steer(canvas, {
    move(right, down) {
      drawSoon({
        yaw: view.yaw + right / 130,
        pitch: clamp(view.pitch + down / 200, 0.1, 1.5),
        isMoving: true,
      });
    },
    zoom: (factor) => drawSoon({ zoom: clamp(view.zoom * factor, 0.7, 5) }),
    rest: () => drawSoon({ isMoving: false }),
  });
  relief?.image.addEventListener("load", draw);
  new ResizeObserver(() => drawSoon()).observe(canvas);
  painters.push(drawSoon);
}
