// When to draw. However fast news comes, the page has time to respond, and holds still for a click.

const REST_PER_DRAWING = 6;

// A click is lost if its target moves between the press and the release.
function isPressing() {
  return document.querySelector(":is(a, button, input, label, summary):active") !== null;
}

export async function untilReleased() {
  while (isPressing()) await new Promise(requestAnimationFrame);
}

/** Wraps `draw` so that any number of calls cost one drawing a frame, or fewer if it is slow. */
export function paced(draw) {
  let isDue = false;
  let restUntil = 0;
  const onFrame = () => {
    const began = performance.now();
    if (began < restUntil || isPressing()) return requestAnimationFrame(onFrame);
    isDue = false;
    draw();
    restUntil = began + REST_PER_DRAWING * (performance.now() - began);
  };
  return () => {
    if (!isDue) requestAnimationFrame(onFrame);
    isDue = true;
  };
}
