// The viewer's canvas: a whole picture, sharpened where one looks, under its objects' outlines.

import { json, loadPicture, superseding, url } from "./api.js";
import { Camera, boundsOf, touches } from "./camera.js";
import { byId } from "./dom.js";
import { listen } from "./gestures.js";
import { paint, prepare, trace, withBounds } from "./paint.js";
import { sentence } from "./wording.js";

const OVERVIEW_SIDE = 2048;
const MAX_SIDE = 4096;
const REST = 140;
const ZOOM_STEP = 1.6;
// An answer that would be narrower than this, in CSS pixels, opens closer in.
const LEAST_VISIBLE = 30;
const canvas = byId("canvas");
const [renewScene, renewView] = [superseding(), superseding()];

let camera = null;
let sight = null;
let frame = 0;
let resting = 0;
/** Set by the viewer: `pick(shape)`, and `view(shapes)` with those in view. */
export const on = {};

export function showScene({ scene, focus, keywords }, message) {
  const key = JSON.stringify([scene.document, scene.page, scene.picture, message]);
  if (key === sight?.key) {
    Object.assign(sight, { focus, hover: null });
    if (!touches(boundsOf(focus.outline), camera.view)) findFocus();
    return moved();
  }
  camera = new Camera(scene, canvas.clientWidth, canvas.clientHeight);
  sight = { key, message, focus, keywords, objects: [], layers: [], notes: {}, isLabelled: true };
  sight.hasPicture = Boolean(scene.picture);
  note("scene", scene.note && sentence(scene.note));
  const signal = renewScene();
  if (scene.picture) loadLayer(0, { area: {}, box: scene.extent }, OVERVIEW_SIDE, signal);
  loadObjects(null, signal);
  fitWhole();
  if (camera.rectangle(focus.window)[2] < LEAST_VISIBLE) camera.fit(focus.window, 1 / 6);
}

export function clearScene() {
  renewScene();
  renewView();
  sight = null;
}

export function highlight(shape) {
  if (!sight || sight.hover === shape) return;
  sight.hover = shape;
  redraw();
}

function whole() {
  const { extent, picture, page } = camera.scene;
  if (picture || (page && extent)) return extent;
  const boxes = [sight.focus.window, extent ?? [], ...sight.objects.map((shape) => shape.bounds)];
  return boundsOf(boxes.filter((box) => box.length).flatMap((b) => [b.slice(0, 2), b.slice(2)]));
}

function fitWhole() {
  camera.fit(whole(), camera.scene.picture ? 1 : 0.94);
  moved();
}

function findFocus() {
  camera.fit(sight.focus.window, 0.7).keepOnPicture();
  moved();
}

function zoom(factor, at) {
  const least = camera.scaleToFit(whole()) / 2;
  const most = 40 * camera.scaleToFit(sight.focus.window);
  camera.zoomTo(Math.min(Math.max(camera.scale * factor, least), Math.max(most, camera.scale)), at);
  moved();
}

function moved() {
  redraw();
  clearTimeout(resting);
  resting = setTimeout(() => sight && rest(), REST);
}

/** Fetches what the view, now still, lacks. */
function rest() {
  const signal = renewView();
  const { picture } = camera.scene;
  if (picture && Math.max(picture.width, picture.height) > OVERVIEW_SIDE) {
    const part = camera.pictureInView;
    const side = Math.ceil(Math.max(...camera.rectangle(part.box).slice(2)) * devicePixelRatio);
    const isCloser = camera
      .rectangle(camera.scene.extent)
      .slice(2)
      .some((length) => length * devicePixelRatio > OVERVIEW_SIDE);
    if (isCloser && side > 0) loadLayer(1, part, Math.min(side, MAX_SIDE), signal);
  }
  if (sight.isCrowded) loadObjects(camera.view, signal);
  reportView();
}

async function loadLayer(depth, { area, box }, side, signal) {
  const own = sight;
  if (!depth) note("picture", "Loading the picture…");
  try {
    const image = await loadPicture(camera.scene, area, side);
    if (signal.aborted || own !== sight) return;
    sight.layers[depth] = { image, box };
    note("picture", "");
  } catch (error) {
    if (signal.aborted || own !== sight) return;
    sight.hasPicture = sight.layers.length > 0;
    note("picture", sentence(error.message));
  }
  redraw();
}

async function loadObjects(window, signal) {
  const own = sight;
  const { document, page } = camera.scene;
  try {
    const { objects, more } = await json(
      url("objects", { document, page, window }),
      own.message,
      signal,
    );
    if (own !== sight) return;
    sight.objects = withBounds(objects);
    note("objects", more ? "Only some outlines are drawn. Zoom in to see them all." : "");
    if (more && !window) {
      sight.isCrowded = true;
      moved();
    }
    redraw();
    reportView();
  } catch (error) {
    if (!signal.aborted && own === sight) note("objects", sentence(error.message));
  }
}

function note(topic, text) {
  sight.notes[topic] = text;
  byId("stage-note").textContent = Object.values(sight.notes).filter(Boolean).join(" ");
}

function drawn() {
  const [view, floor] = [camera.view, +byId("floor").value];
  return sight.objects.filter((shape) => shape.probability >= floor && touches(shape.bounds, view));
}

const reportView = () => on.view(drawn());

/** The small and likely first, as those are what one aims at. */
function objectsAt(point) {
  const pen = Object.assign(canvas.getContext("2d"), { lineWidth: 6 });
  const [x, y] = point.map((length) => length * devicePixelRatio);
  const around = boundsOf([-6, 6].map((by) => camera.toScene([point[0] + by, point[1] + by])));
  const isHit = (path) => pen.isPointInPath(path, x, y) || pen.isPointInStroke(path, x, y);
  const bulk = ({ bounds: b, probability }) => (b[2] - b[0] + b[3] - b[1]) / probability;
  return drawn()
    .filter((shape) => touches(shape.bounds, around) && isHit(trace(camera, shape.corners)))
    .sort((a, b) => bulk(a) - bulk(b));
}

function redraw() {
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    if (!sight) return;
    const own = sight.objects.find((shape) => shape.dewey === sight.focus.dewey);
    paint(prepare(canvas, camera), camera, { ...sight, own, floor: +byId("floor").value });
  });
}

const whileShown =
  (action) =>
  (...given) =>
    sight && action(...given);

listen(canvas, {
  zoom: whileShown(zoom),
  pan: whileShown((right, down) => {
    camera.pan(right, down);
    moved();
  }),
  hover: whileShown((point) => {
    highlight((point && objectsAt(point)[0]) ?? null);
    canvas.classList.toggle("on-object", Boolean(sight.hover));
  }),
  // Clicking again goes on to the next of those that lie on top of each other.
  pick: whileShown((point) => {
    const pile = objectsAt(point);
    const next = pile.findIndex((shape) => shape.dewey === sight.focus.dewey) + 1;
    if (pile.length) on.pick(pile[next % pile.length]);
  }),
});
byId("zoom-in").addEventListener(
  "click",
  whileShown(() => zoom(ZOOM_STEP)),
);
byId("zoom-out").addEventListener(
  "click",
  whileShown(() => zoom(1 / ZOOM_STEP)),
);
byId("fit").addEventListener("click", whileShown(fitWhole));
byId("find").addEventListener("click", whileShown(findFocus));
byId("floor").addEventListener("input", ({ target }) => {
  byId("floor-value").value = target.value;
  moved();
});
new ResizeObserver(
  whileShown(() => {
    if (!canvas.clientWidth) return;
    Object.assign(camera, { width: canvas.clientWidth, height: canvas.clientHeight });
    moved();
  }),
).observe(canvas);
