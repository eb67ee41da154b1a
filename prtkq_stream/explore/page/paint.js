// Paints outlines over a picture, or in place of one. Every role has a shape or a label of its
// own, besides its colour.

import { boundsOf, touches } from "./camera.js";
import { chance } from "./wording.js";

const COLOURS = ["#ffb020", "#4cc9f0", "#f783d8", "#6ee7a0", "#f4f15a", "#b3a1ff"];
const OTHER = "#9aa7b5";
const INK = "#10151b";
const GROUND = "#1e2731";
const PAPER = "#fbf9f3";
const LABEL_HEIGHT = 18;
// From further off, the neighbours' labels would hide what they name.
const ROOM_FOR_LABELS = 140;
const MAX_LETTERS = 28;

export const colourOf = (keyword) => (keyword === null ? OTHER : COLOURS[keyword % COLOURS.length]);

/** Clears the canvas, sized for the camera and the screen's density. */
export function prepare(canvas, camera) {
  canvas.width = Math.round(camera.width * devicePixelRatio);
  canvas.height = Math.round(camera.height * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.lineJoin = "round";
  return pen;
}

export const withBounds = (shapes) => shapes.map((s) => ({ ...s, bounds: boundsOf(s.corners) }));

/** `sight` has the objects, the focus, the keywords, `own` (the focus as a shape), and options. */
export function paint(pen, camera, sight) {
  const { focus, own, hasPicture, floor = 0 } = sight;
  const view = camera.view;
  const visible = sight.objects.filter((shape) => touches(shape.bounds, view));
  const isPrint = Boolean(camera.scene.page);
  if (focus.reach) shadeBeyond(pen, camera, focus, isPrint ? 0.12 : 0.26);
  paintBeneath(pen, camera, sight);
  const outlined = visible.filter(
    (s) => s.probability >= floor && (!isPrint || s.keyword !== null),
  );
  for (const shape of outlined) paintObject(pen, camera, shape, sight);
  if (isPrint && !hasPicture) paintWords(pen, camera, visible);
  if (focus.reach) stroke(pen, trace(camera, focus.reach), "#fff", 1.5, [7, 6]);
  const grounds = focus.grounds.filter((shape) => shape.dewey !== focus.dewey);
  const unwanted = new Set(
    grounds.filter((s) => sight.keywords[s.keyword]?.unwanted).map((s) => s.dewey),
  );
  for (const shape of grounds) paintGround(pen, camera, shape, unwanted.has(shape.dewey));
  paintFocus(pen, camera, focus.outline, own ? colourOf(own.keyword) : "#fff");
  if (sight.hover) stroke(pen, trace(camera, sight.hover.corners), "#fff", 2);
  const isRoomy = camera.rectangle(focus.window)[2] > ROOM_FOR_LABELS;
  const named = sight.isLabelled ? [own, ...(isRoomy ? grounds : [])] : [];
  paintLabels(pen, camera, [sight.hover, ...named].filter(Boolean), unwanted);
}

/** The outline on screen. A point gets a small circle. */
export function trace(camera, corners) {
  const points = corners.map(camera.toScreen);
  const [left, top, right, bottom] = boundsOf(points);
  const path = new Path2D();
  if (left === right && top === bottom) path.arc(left, top, 4, 0, 2 * Math.PI);
  else for (const point of points) path.lineTo(...point);
  path.closePath();
  return path;
}

function stroke(pen, path, colour, width, dashes = []) {
  pen.setLineDash(dashes);
  Object.assign(pen, { strokeStyle: "#000a", lineWidth: width + 1.5 }).stroke(path);
  Object.assign(pen, { strokeStyle: colour, lineWidth: width }).stroke(path);
  pen.setLineDash([]);
}

function paintObject(pen, camera, shape, { hasPicture, focus }) {
  const path = trace(camera, shape.corners);
  const isAsked = shape.keyword !== null;
  pen.fillStyle = colourOf(shape.keyword);
  pen.strokeStyle = hasPicture && !isAsked ? "#fff" : pen.fillStyle;
  pen.globalAlpha = shape.probability * (hasPicture ? 0.25 * Boolean(camera.scene.page) : 0.4);
  pen.fill(path);
  // Others of the subject's class must not vie with it.
  const isMuted = !isAsked || (focus.reach && shape.keyword === 0);
  pen.globalAlpha = (isMuted ? 0.7 : 1) * (0.14 + 0.86 * shape.probability);
  pen.lineWidth = isAsked ? 1 + shape.probability : 1;
  pen.stroke(path);
  pen.globalAlpha = 1;
}

function paintWords(pen, camera, shapes) {
  Object.assign(pen, { fillStyle: INK, textBaseline: "middle", font: "20px Georgia, serif" });
  // Rival readings share a box, and only the likeliest is written there.
  const likeliestLast = shapes.toSorted((a, b) => a.probability - b.probability);
  const words = [...new Map(likeliestLast.map((word) => [`${word.bounds}`, word])).values()];
  for (const word of words) word.length ??= pen.measureText(word.label).width;
  const stretch = (word) => camera.rectangle(word.bounds)[2] / word.length;
  const usual = words.map(stretch).sort((a, b) => a - b)[words.length >> 1];
  for (const word of words) {
    const [left, top, width, height] = camera.rectangle(word.bounds);
    pen.globalAlpha = 0.35 + 0.65 * word.probability;
    if (usual < 0.15 && height < 6) {
      pen.fillRect(left, top + height / 3, width, height / 3);
      continue;
    }
    // Boxes hug their letters, so type of one size would otherwise come out in many.
    const across = stretch(word);
    const isHeadline = across > 1.5 * usual && height > 24 * usual;
    const size = isHeadline ? Math.min(across, height / 16) : Math.min(usual, 1.6 * across);
    pen.save();
    pen.transform(Math.min(across, 1.15 * size), 0, 0, size, left, top + height / 2);
    pen.fillText(word.label, 0, 0);
    pen.restore();
  }
  pen.globalAlpha = 1;
}

/** On a clear canvas, where cutting holes is much quicker than clipping. */
function shadeBeyond(pen, camera, { reach, grounds }, shade) {
  pen.fillStyle = `rgb(8 12 18 / ${shade})`;
  pen.fillRect(0, 0, camera.width, camera.height);
  Object.assign(pen, { globalCompositeOperation: "destination-out", fillStyle: "#000" });
  for (const spared of [reach, ...grounds.map((shape) => shape.corners)])
    pen.fill(trace(camera, spared));
}

function paintBeneath(pen, camera, { hasPicture, layers = [] }) {
  pen.globalCompositeOperation = "destination-over";
  for (const { image, box } of layers.filter(Boolean).reverse())
    pen.drawImage(image, ...camera.rectangle(box));
  pen.fillStyle = camera.scene.page ? PAPER : GROUND;
  if (!hasPicture) pen.fillRect(...camera.rectangle(camera.scene.extent ?? camera.view));
  pen.globalCompositeOperation = "source-over";
}

function paintGround(pen, camera, shape, isUnwanted) {
  const path = trace(camera, shape.corners);
  pen.globalAlpha = 0.4 + 0.6 * Math.sqrt(shape.probability);
  if (isUnwanted) {
    const [left, top, width, height] = camera.rectangle(boundsOf(shape.corners));
    const [x, y] = [left + width / 2, top + height / 2];
    const cross = new Path2D(`M${x - 4} ${y - 4}l8 8m0-8l-8 8`);
    stroke(pen, cross, colourOf(shape.keyword), 2);
  }
  stroke(pen, path, colourOf(shape.keyword), 1.25 + shape.probability);
  pen.globalAlpha = 1;
}

/** Thick, and with brackets at its corners, as in a viewfinder. */
function paintFocus(pen, camera, outline, colour) {
  const isOnPaper = camera.scene.page && colour === "#fff";
  stroke(pen, trace(camera, outline), isOnPaper ? OTHER : colour, camera.scene.page ? 1.5 : 2.75);
  if (camera.scene.page) return;
  const [left, top, width, height] = camera.rectangle(boundsOf(outline));
  const brackets = new Path2D();
  for (const [across, down] of [
    [-1, -1],
    [1, -1],
    [1, 1],
    [-1, 1],
  ]) {
    const x = left + width / 2 + across * (width / 2 + 6);
    const y = top + height / 2 + down * (height / 2 + 6);
    brackets.addPath(new Path2D(`M${x - 7 * across} ${y}H${x}V${y - 7 * down}`));
  }
  stroke(pen, brackets, "#fff", 1.5);
}

/** The first choose first, clear of the objects if they can. One with no room is left out. */
function paintLabels(pen, camera, shapes, unwanted) {
  Object.assign(pen, { font: "600 12px system-ui, sans-serif", textBaseline: "middle" });
  const taken = [];
  const bodies = shapes.map((shape) => boundsOf(shape.corners.map(camera.toScreen)));
  for (const shape of new Map(shapes.map((s) => [s.dewey, s])).values()) {
    const name =
      shape.label.length > MAX_LETTERS ? `${shape.label.slice(0, MAX_LETTERS)}…` : shape.label;
    const text = `${unwanted.has(shape.dewey) ? "✕ " : ""}${name} ${chance(shape.probability)}`;
    const length = pen.measureText(text).width + 10;
    const isClear = (of) => (box) => !of.some((other) => touches(box, other));
    const free = rooms(camera, shape, length).filter(isClear(taken));
    const room = free.find(isClear(bodies)) ?? free[0];
    if (!room) continue;
    taken.push(room);
    pen.beginPath();
    pen.roundRect(room[0], room[1], length, LABEL_HEIGHT, 4);
    Object.assign(pen, {
      fillStyle: shape.keyword === null ? "#fff" : colourOf(shape.keyword),
    }).fill();
    Object.assign(pen, { fillStyle: INK }).fillText(
      text,
      room[0] + 5,
      room[1] + LABEL_HEIGHT / 2 + 0.5,
    );
  }
}

function rooms(camera, shape, length) {
  const [left, top, width, height] = camera.rectangle(boundsOf(shape.corners));
  const [x, y] = [left + (width - length) / 2, top + (height - LABEL_HEIGHT) / 2];
  const corners = [
    [x, top - LABEL_HEIGHT - 4],
    [x, top + height + 4],
    [left + width + 4, y],
    [left - length - 4, y],
    [left, top - LABEL_HEIGHT - 4],
    [left + width - length, top - LABEL_HEIGHT - 4],
    [x, y],
  ];
  return corners
    .map(([x0, y0]) => [x0, y0, x0 + length, y0 + LABEL_HEIGHT])
    .filter(([x0, y0, x1, y1]) => x0 >= 0 && y0 >= 0 && x1 <= camera.width && y1 <= camera.height);
}
