// The terrain in 3D, drawn without WebGL so that it shows on any machine and on paper.
// The camera is orthographic, so each column of pixels is one straight walk over the ground, near to far.
const TEXTURE_PX = 1024;

class Relief {
  constructor(terrain) {
    Object.assign(this, terrain);
    const bytes = Uint8Array.from(atob(terrain.levels), (letter) => letter.charCodeAt(0));
    const levels = new Uint16Array(bytes.buffer);
    this.heights = Float32Array.from(levels, (level) => (level ? this.low + (level - 1) * this.step : NaN));
    const [a, b, c, d, e, f] = this.toMap;
    const [u, v] = [this.columns - 1, this.rows - 1];
    this.corners = [
      [0, 0],
      [u, 0],
      [u, v],
      [0, v],
    ].map(([i, j]) => [a * i + b * j + c, d * i + e * j + f]);
    this.base = this.low - 0.02 * Math.hypot(a * u + b * v, d * u + e * v);
    this.image = new Image();
    this.image.src = byId("terrain").getAttribute("href");
    this.layers = all("#map :is(.contours, .footprint, .view, .area, .unseen, .ceiling, .no-fly)");
    this.shapes = this.layers.map((layer) => new Path2D(layer.getAttribute("d")));
    this.paper = Object.assign(document.createElement("canvas"), { width: TEXTURE_PX, height: TEXTURE_PX });
    [this.ageSheet, this.ageShapes] = [document.createElement("canvas"), new Map()];
    this.picture = document.createElement("canvas");
  }

  // Copies the map's ground layers, as they look now, into the texture.
  drape() {
    const pen = this.paper.getContext("2d", { willReadFrequently: true });
    pen.resetTransform();
    pen.globalAlpha = 1;
    pen.drawImage(this.image, 0, 0, TEXTURE_PX, TEXTURE_PX);
    const metresAPixel = (data.bounds[2] - data.bounds[0]) / 520;
    if (state.agePicture) this.drapeAges(pen, metresAPixel);
    this.useMapMetres(pen, TEXTURE_PX);
    this.layers.forEach((layer, i) => {
      const style = getComputedStyle(layer);
      if (style.display === "none") return;
      const isHatched = style.fill.startsWith("url");
      if (style.fill !== "none") {
        pen.fillStyle = isHatched ? style.stroke : style.fill;
        pen.globalAlpha = isHatched ? (layer.matches(".unseen") ? 0.8 : 0.4) : style.fillOpacity;
        pen.fill(this.shapes[i], "evenodd");
      }
      pen.strokeStyle = style.stroke;
      pen.globalAlpha = style.strokeOpacity;
      pen.lineWidth = parseFloat(style.strokeWidth) * metresAPixel;
      pen.stroke(this.shapes[i]);
    });
    this.texture = new Uint32Array(pen.getImageData(0, 0, TEXTURE_PX, TEXTURE_PX).data.buffer);
  }

  useMapMetres(pen, sidePx) {
    const [a, b, c, d, e, f] = this.toGrid;
    pen.scale(sidePx / (this.columns - 1), sidePx / (this.rows - 1));
    pen.transform(a, d, b, e, c, f);
    pen.lineJoin = "round";
  }

  // The looks cover each other, and only the result is see-through, so they need a sheet of their own.
  drapeAges(texturePen, metresAPixel) {
    this.ageSheet.width = this.ageSheet.height = TEXTURE_PX / 2;
    const pen = this.ageSheet.getContext("2d", { willReadFrequently: true });
    const [area, ...looks] = byId("ages").children;
    this.useMapMetres(pen, TEXTURE_PX / 2);
    pen.lineWidth = metresAPixel;
    for (const path of [area, ...looks]) {
      if (!this.ageShapes.has(path)) this.ageShapes.set(path, new Path2D(path.getAttribute("d")));
      pen.fillStyle = pen.strokeStyle = getComputedStyle(path).color;
      pen.fill(this.ageShapes.get(path), "evenodd");
      pen.stroke(this.ageShapes.get(path));
    }
    pen.globalCompositeOperation = "destination-in";
    pen.fill(this.ageShapes.get(area), "evenodd");
    texturePen.globalAlpha = getComputedStyle(byId("ages")).opacity;
    texturePen.drawImage(this.ageSheet, 0, 0, TEXTURE_PX, TEXTURE_PX);
  }

  // Fills `picture`, and `depths` for hiding what lies behind a hill, at `density` samples a CSS pixel.
  render(camera, density) {
    const width = (this.picture.width = Math.ceil(camera.width * density));
    const height = (this.picture.height = Math.ceil(camera.height * density));
    const frame = new ImageData(width, height);
    this.pixels = new Uint32Array(frame.data.buffer);
    this.depths = new Float32Array(width * height).fill(Infinity);
    Object.assign(this, { density, width, height });
    for (let column = 0; column < width; column++) this.renderColumn(camera, column);
    this.picture.getContext("2d").putImageData(frame, 0, 0);
  }

  renderColumn(camera, column) {
    const { heights, texture, pixels, depths, columns, rows, width, height, density } = this;
    const { sinYaw, cosYaw, centre } = camera;
    const scale = camera.scale * density;
    const right = (column + 0.5 - (camera.width * density) / 2) / scale;
    const [x, y] = [centre[0] + right * cosYaw, centre[1] - right * sinYaw];
    const [a, b, c, d, e, f] = this.toGrid;
    const u0 = a * x + b * y + c,
      du = a * sinYaw + b * cosYaw || 1e-12;
    const v0 = d * x + e * y + f,
      dv = d * sinYaw + e * cosYaw || 1e-12;
    const lastU = columns - 1.0001,
      lastV = rows - 1.0001;
    const near = Math.max(Math.min(-u0 / du, (lastU - u0) / du), Math.min(-v0 / dv, (lastV - v0) / dv));
    const far = Math.min(Math.max(-u0 / du, (lastU - u0) / du), Math.max(-v0 / dv, (lastV - v0) / dv));
    if (near >= far) return;
    const perDepth = camera.sinPitch * scale,
      perHeight = camera.cosPitch * scale;
    const horizon = (camera.height * density) / 2 + centre[2] * perHeight;
    const texelsU = TEXTURE_PX / (columns - 1),
      texelsV = TEXTURE_PX / (rows - 1);
    const entersByColumn = near === Math.min(-u0 / du, (lastU - u0) / du);
    let wall = entersByColumn ? 0xff6f7d88 : 0xff8794a0;
    let floor = Math.min(height, Math.round(horizon - near * perDepth - this.base * perHeight));
    for (let depth = near; depth < far && floor > 0; depth += 1 / scale) {
      const u = u0 + depth * du,
        v = v0 + depth * dv;
      const i = u | 0,
        j = v | 0,
        k = j * columns + i;
      const front = heights[k] + (u - i) * (heights[k + 1] - heights[k]);
      const back = heights[k + columns] + (u - i) * (heights[k + columns + 1] - heights[k + columns]);
      const z = front + (v - j) * (back - front);
      const top = horizon - depth * perDepth - (Number.isNaN(z) ? this.low : z) * perHeight;
      const colour = wall || texture[((v * texelsV) | 0) * TEXTURE_PX + ((u * texelsU) | 0)];
      for (; floor > top && floor > 0;) {
        const pixel = --floor * width + column;
        pixels[pixel] = colour;
        depths[pixel] = depth;
      }
      wall = 0;
    }
  }

  hides([x, y, depth], slack) {
    const [column, row] = [Math.floor(x * this.density), Math.floor(y * this.density)];
    return column >= 0 && column < this.width && this.depths[row * this.width + column] < depth - slack;
  }
}
