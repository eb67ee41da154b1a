// Turns the mouse, fingers and keys on a canvas into pan, zoom, hover and pick.

const KEY_STEP = 60;
const DRAG_SLACK = 4;

export function listen(canvas, { pan, zoom, hover, pick }) {
  const pointers = new Map();
  let travelled = 0;
  const at = (event) => [event.offsetX, event.offsetY];

  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    travelled = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, at(event));
  });
  canvas.addEventListener("pointermove", (event) => {
    const [from, to] = [pointers.get(event.pointerId), at(event)];
    if (!from) return hover(to);
    const other = [...pointers.values()].find((point) => point !== from);
    const apart = (point) => Math.hypot(point[0] - other[0], point[1] - other[1]) || 1;
    pointers.set(event.pointerId, to);
    travelled += Math.hypot(to[0] - from[0], to[1] - from[1]);
    if (other) zoom(apart(to) / apart(from), other);
    else pan(to[0] - from[0], to[1] - from[1]);
  });
  canvas.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && travelled < DRAG_SLACK) pick(at(event));
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("pointerleave", () => hover(null));
  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      // A pinch on a touchpad comes as small steps with Ctrl held; some wheels count in lines.
      const pixels = event.deltaY * (event.deltaMode ? 30 : event.ctrlKey ? 5 : 1);
      zoom(Math.exp(-pixels / 400), at(event));
    },
    { passive: false },
  );
  canvas.addEventListener("keydown", (event) => {
    const way = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[
      event.key
    ];
    if (!way || event.altKey || event.metaKey) return;
    event.preventDefault();
    pan(way[0] * KEY_STEP, way[1] * KEY_STEP);
  });
}
