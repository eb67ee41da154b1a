// Calls to the server. A failure is an Error with the API's `code`, and a message fit to show.

const PATIENT_TRIES = 30;

export function url(route, parameters = {}) {
  const pairs = Object.entries(parameters).flatMap(([name, value]) =>
    [value ?? []].flat().map((item) => [name, item]),
  );
  return `api/${route}?${new URLSearchParams(pairs)}`;
}

export async function request(address, message, signal) {
  const post = message && {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(message),
  };
  const response = await fetch(address, { ...post, signal }).catch((error) => {
    if (signal?.aborted) throw error;
    throw new Error("the server does not answer; check that prtkq explore is still running");
  });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({}));
  throw Object.assign(new Error(error?.message ?? `the server replied ${response.status}`), error);
}

export const json = async (address, message, signal) =>
  (await request(address, message, signal)).json();

/** Returns a function that aborts the signal it gave last, and gives a new one. */
export function superseding() {
  let controller;
  return () => {
    controller?.abort();
    controller = new AbortController();
    return controller.signal;
  };
}

/** A loaded image of a part of a scene's picture. A large picture's first crop takes a while. */
export async function loadPicture(scene, area, side) {
  const { document, page, picture } = scene;
  const src = url("picture", { document, page, ...area, side, version: picture.version });
  for (let tries = 1; tries <= PATIENT_TRIES; tries++) {
    const image = Object.assign(new Image(), { src, alt: "" });
    const loaded = await new Promise((resolve) => {
      image.onload = () => resolve(true);
      image.onerror = () => resolve(false);
    });
    if (loaded) return image;
    // An image does not say why it failed.
    await request(src).catch((error) => {
      if (error.code !== "deadline-exceeded") throw error;
    });
  }
  throw new Error("the picture took too long");
}
