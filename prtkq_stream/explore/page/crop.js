// The picture on a card: an answer close up, fetched once it is about to be seen.

import { json, loadPicture, url } from "./api.js";
import { Camera } from "./camera.js";
import { h } from "./dom.js";
import { paint, prepare, withBounds } from "./paint.js";
import { sentence } from "./wording.js";

const starters = new WeakMap();
const approach = new IntersectionObserver(
  (entries) => {
    for (const { target, boundingClientRect } of entries.filter((entry) => entry.isIntersecting)) {
      approach.unobserve(target);
      starters.get(target)(boundingClientRect);
    }
  },
  { rootMargin: "120px" },
);

export function crop(answer, keywords, message) {
  const canvas = h("canvas");
  const frame = h(answer.scene.page ? "div.crop.of-page" : "div.crop", canvas);
  frame.dataset.state = "loading";
  starters.set(frame, async ({ width, height }) => {
    const camera = new Camera(answer.scene, width, height).fit(answer.focus.window).keepOnPicture();
    await load(frame, canvas, camera, answer, keywords, message).catch((error) =>
      complain(frame, error),
    );
    frame.dataset.state = "ready";
  });
  approach.observe(frame);
  return frame;
}

async function load(frame, canvas, camera, answer, keywords, message) {
  const { scene, focus } = answer;
  const draw = (sight) => {
    const own = focus.reach ? { keyword: 0 } : focus.grounds.find((s) => s.dewey === focus.dewey);
    paint(prepare(canvas, camera), camera, { focus, own, keywords, objects: [], ...sight });
  };
  if (scene.picture) {
    draw({ hasPicture: true });
    const image = await pictureFor(camera).catch((error) => complain(frame, error));
    if (image) return frame.prepend(image);
  }
  const place = { document: scene.document, page: scene.page, window: camera.view };
  draw({ objects: withBounds((await json(url("objects", place), message)).objects) });
}

async function pictureFor(camera) {
  const { area, box } = camera.pictureInView;
  const image = await loadPicture(
    camera.scene,
    area,
    Math.ceil(1.25 * camera.width * devicePixelRatio),
  );
  const [left, top, width, height] = camera.rectangle(box);
  const share = (length, whole) => `${(100 * length) / whole}%`;
  Object.assign(image.style, {
    left: share(left, camera.width),
    top: share(top, camera.height),
    width: share(width, camera.width),
    height: share(height, camera.height),
  });
  return image;
}

function complain(frame, error) {
  frame.append(h("p.notice", sentence(error.message)));
}
