// Maps a scene's coordinates to a canvas's CSS pixels. A box is [xmin, ymin, xmax, ymax].

export function boundsOf(points) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of points) {
    [box[0], box[1]] = [Math.min(box[0], x), Math.min(box[1], y)];
    [box[2], box[3]] = [Math.max(box[2], x), Math.max(box[3], y)];
  }
  return box;
}

export const touches = (a, b) => a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

export class Camera {
  x = 0;
  y = 0;
  scale = 1;

  constructor(scene, width, height) {
    Object.assign(this, { scene, width, height });
    this.stretch = scene.y_up ? -scene.aspect : scene.aspect;
  }

  scaleToFit([xmin, ymin, xmax, ymax]) {
    const across = Math.max(xmax - xmin, 1e-12);
    return Math.min(this.width / across, this.height / ((ymax - ymin) * this.scene.aspect));
  }

  fit(box, share = 1) {
    [this.x, this.y] = [(box[0] + box[2]) / 2, (box[1] + box[3]) / 2];
    this.scale = share * this.scaleToFit(box);
    return this;
  }

  /** Shifts the view so that as little as may be of it is off the picture or page. */
  keepOnPicture() {
    const { extent, picture, page } = this.scene;
    if (!extent || !(picture || page)) return this;
    this.scale = Math.max(this.scale, this.scaleToFit(extent));
    const [xmin, ymin, xmax, ymax] = this.view;
    const inside = (at, half, start, end) =>
      2 * half > end - start ? (start + end) / 2 : clamp(at, start + half, end - half);
    this.x = inside(this.x, (xmax - xmin) / 2, extent[0], extent[2]);
    this.y = inside(this.y, (ymax - ymin) / 2, extent[1], extent[3]);
    return this;
  }

  pan(right, down) {
    [this.x, this.y] = this.toScene([this.width / 2 - right, this.height / 2 - down]);
  }

  /** What is under `at` stays there. */
  zoomTo(scale, at = [this.width / 2, this.height / 2]) {
    const held = this.toScene(at);
    this.scale = scale;
    const moved = this.toScreen(held);
    this.pan(at[0] - moved[0], at[1] - moved[1]);
  }

  toScreen = ([x, y]) => [
    this.width / 2 + (x - this.x) * this.scale,
    this.height / 2 + (y - this.y) * this.scale * this.stretch,
  ];

  toScene = ([left, top]) => [
    this.x + (left - this.width / 2) / this.scale,
    this.y + (top - this.height / 2) / this.scale / this.stretch,
  ];

  /** As [left, top, width, height]. */
  rectangle([xmin, ymin, xmax, ymax]) {
    const [left, top, right, bottom] = boundsOf(
      [
        [xmin, ymin],
        [xmax, ymax],
      ].map(this.toScreen),
    );
    return [left, top, right - left, bottom - top];
  }

  get view() {
    return boundsOf(
      [
        [0, 0],
        [this.width, this.height],
      ].map(this.toScene),
    );
  }

  /** The whole pixels of the picture that are in view, and the box that they cover. */
  get pictureInView() {
    const { extent, picture } = this.scene;
    const [across, down] = [picture.width / extent[2], picture.height / extent[3]];
    const [xmin, ymin, xmax, ymax] = this.view;
    const left = clamp(Math.floor(xmin * across), 0, picture.width - 1);
    const top = clamp(Math.floor(ymin * down), 0, picture.height - 1);
    const right = clamp(Math.ceil(xmax * across), left + 1, picture.width);
    const bottom = clamp(Math.ceil(ymax * down), top + 1, picture.height);
    return {
      area: { left, top, width: right - left, height: bottom - top },
      box: [left / across, top / down, right / across, bottom / down],
    };
  }
}
