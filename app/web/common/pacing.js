// However fast events come and however long a run is, drawing leaves the page time to respond.

const REST_PER_DRAWING = 6;

/** Wraps `draw` so that any number of calls cost one drawing a frame, or fewer if it is slow. */
export function paced(draw) {
  let isDue = false;
  let restUntil = 0;
  const onFrame = () => {
    const began = performance.now();
    if (began < restUntil) return requestAnimationFrame(onFrame);
    isDue = false;
    draw();
    restUntil = began + REST_PER_DRAWING * (performance.now() - began);
  };
  return () => {
    if (!isDue) requestAnimationFrame(onFrame);
    isDue = true;
  };
}
