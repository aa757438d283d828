// The layers of a path plot. `canvas` is what a Chart gives its `paint`.

const MOST_DOTS = 100;

export function paintContours({ context, scale, color, toPixel }, { ranges, regions }) {
  // Contours close half a cell outside the grid, and that seam is cut off.
  const [[left, bottom], [right, top]] = [0, 1].map((end) =>
    toPixel(ranges.map((range) => range[end])),
  );
  context.save();
  context.beginPath();
  context.rect(left, top, right - left, bottom - top);
  context.clip();
  context.fillStyle = context.strokeStyle = color("accent");
  context.lineWidth = 0.75 * scale;
  for (const rings of regions) {
    context.beginPath();
    for (const ring of rings) {
      context.moveTo(...toPixel(ring[0]));
      for (const point of ring) context.lineTo(...toPixel(point));
    }
    context.globalAlpha = 0.04;
    context.fill("evenodd");
    context.globalAlpha = 0.3;
    context.stroke();
  }
  context.restore();
}

function paintDot({ context, scale, toPixel }, point, radius) {
  context.beginPath();
  context.arc(...toPixel(point), radius * scale, 0, 2 * Math.PI);
  context.fill();
  context.stroke();
}

export function paintPath(canvas, points) {
  const { context, scale, color, toPixel } = canvas;
  context.strokeStyle = context.fillStyle = color("path");
  context.lineWidth = 1.75 * scale;
  context.lineJoin = "round";
  context.beginPath();
  for (const point of points) context.lineTo(...toPixel(point));
  context.stroke();
  if (points.length <= MOST_DOTS) for (const point of points) paintDot(canvas, point, 1.5);
  paintDot(canvas, points.at(-1), 5);
  context.fillStyle = color("surface");
  paintDot(canvas, points[0], 4);
}

/** Dashes along those sides of the shown rectangle that are bounds. */
export function paintBounds({ context, scale, color, toPixel }, ranges, { lower, upper }) {
  context.strokeStyle = color("text");
  context.lineWidth = 1.25 * scale;
  context.setLineDash([5 * scale, 4 * scale]);
  context.beginPath();
  for (const axis of [0, 1]) {
    for (const bound of [lower[axis], upper[axis]].filter((one) => ranges[axis].includes(one))) {
      const [from, to] = ranges[1 - axis].map((other) => (axis ? [other, bound] : [bound, other]));
      context.moveTo(...toPixel(from));
      context.lineTo(...toPixel(to));
    }
  }
  context.stroke();
  context.setLineDash([]);
}
