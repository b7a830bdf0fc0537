// The flicker patterns, and how to put one on the screen's own pixels.
//
// A VCOM error makes alternate frames differ. A panel hides that by driving neighbouring sub-pixels
// with opposite polarities, so a pattern lights only those of one polarity. Which those are depends
// on the panel's kind of inversion.

const GREY = 127;
const TILE_PIXELS = 4; // every pattern repeats within this, across and down
const SCALE_POLL_MS = 200;

// A sub-pixel is lit where this is even. x counts sub-pixels, three to a pixel, and y counts rows.
export const PATTERNS = [
  { name: "Dot inversion", polarity: (x, y) => x + y },
  { name: "Two-line dot", polarity: (x, y) => x + (y >> 1) },
  { name: "Two-line dot, shifted", polarity: (x, y) => x + ((y + 1) >> 1) },
  { name: "Column inversion", polarity: (x) => x },
  { name: "Row inversion", polarity: (x, y) => y },
  { name: "Frame inversion", polarity: () => 0 },
];

export function paint(canvas, { polarity }, [width, height]) {
  const tile = document.createElement("canvas");
  tile.width = tile.height = TILE_PIXELS;
  const image = new ImageData(TILE_PIXELS, TILE_PIXELS);
  for (let y = 0; y < TILE_PIXELS; y++) {
    for (let column = 0; column < TILE_PIXELS; column++) {
      const rgb = [0, 1, 2].map((colour) => (polarity(3 * column + colour, y) % 2 ? 0 : GREY));
      image.data.set([...rgb, 255], 4 * (TILE_PIXELS * y + column));
    }
  }
  tile.getContext("2d").putImageData(image, 0, 0);
  Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d");
  context.fillStyle = context.createPattern(tile, "repeat");
  context.fillRect(0, 0, width, height);
}

// Calls back with a ResizeObserver's entry whenever the canvas's size changes, by any measure.
export function watchSize(canvas, onSize) {
  const isReported = "devicePixelContentBoxSize" in ResizeObserverEntry.prototype;
  for (const box of isReported ? ["content-box", "device-pixel-content-box"] : ["content-box"]) {
    new ResizeObserver(([entry]) => onSize(entry)).observe(canvas, { box });
  }
}

// Calls back whenever devicePixelRatio changes. It polls, as no event is sure to come with that.
export function watchScale(onScale) {
  let seen = devicePixelRatio;
  setInterval(() => {
    if (seen === devicePixelRatio) return;
    seen = devicePixelRatio;
    onScale();
  }, SCALE_POLL_MS);
}

// The width and height in the screen's pixels, or null if they cannot be known exactly.
export function exactSize({ contentRect, devicePixelContentBoxSize }) {
  if (visualViewport.scale !== 1) return null; // pinched
  const scaled = [contentRect.width, contentRect.height].map((length) => length * devicePixelRatio);
  const box = devicePixelContentBoxSize?.[0];
  const reported = box && [box.inlineSize, box.blockSize];
  if (reported?.every((length, axis) => Math.abs(length - scaled[axis]) <= 1)) return reported;
  // A browser that reports none may also leave its zoom out of devicePixelRatio.
  const isZoomed = contentRect.width !== screen.width;
  return !isZoomed && scaled.every(Number.isInteger) ? scaled : null;
}
