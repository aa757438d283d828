// A drawing as a file. It has the light colours whatever the page has, since it is meant for paper.

import { h } from "../common/dom.js";

const SIZE = { width: 720, height: 500 };
const PNG_SCALE = 3;
const FONT = "Helvetica, Arial, sans-serif";

/** `draw` takes {width, height, colour}. Within `parent` the colour tokens are defined. */
export function svgFile(draw, parent) {
  const swatch = parent.appendChild(h("span", { style: { colorScheme: "light" } }));
  const colour = (token) => {
    swatch.style.color = `var(--${token})`;
    return getComputedStyle(swatch).color;
  };
  const drawing = draw({ ...SIZE, colour });
  swatch.remove();
  drawing.setAttribute("font-family", FONT);
  return new Blob([new XMLSerializer().serializeToString(drawing)], { type: "image/svg+xml" });
}

export async function pngFile(draw, parent) {
  const image = h("img", { src: URL.createObjectURL(svgFile(draw, parent)) });
  await image.decode().finally(() => URL.revokeObjectURL(image.src));
  const canvas = new OffscreenCanvas(PNG_SCALE * SIZE.width, PNG_SCALE * SIZE.height);
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return canvas.convertToBlob();
}
