// A word's mel spectrogram, with the states of its best path over it.

const SHADES = [[10, 22, 30], [14, 66, 82], [16, 134, 124], [126, 208, 140], [252, 244, 184]];
const STRIP_HEIGHT = 20;

export function drawAlignment(canvas, { spectrogram, states }) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.fillStyle = `rgb(${SHADES[0]})`;
  pen.fillRect(0, 0, width, height);
  pen.drawImage(picture(spectrogram), 0, STRIP_HEIGHT, width, height - STRIP_HEIGHT);

  Object.assign(pen, { font: "10px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
  const frameWidth = width / states.length;
  for (const { state, start, end } of runs(states)) {
    const [left, span] = [start * frameWidth, (end - start) * frameWidth];
    pen.fillStyle = state === 0 ? "#1c2a32" : state % 2 ? "#0b7268" : "#11524f";
    pen.fillRect(left, 0, span, STRIP_HEIGHT);
    pen.fillStyle = "#ffffff48";
    if (start) pen.fillRect(Math.round(left), STRIP_HEIGHT, 1, height);
    const name = state ? String(state) : "silence";
    pen.fillStyle = "#fff";
    if (pen.measureText(name).width < span) pen.fillText(name, left + span / 2, STRIP_HEIGHT / 2 + 1);
  }
}

function picture(frames) {
  const [width, height] = [frames.length, frames[0].length];
  const image = new ImageData(width, height);
  frames.forEach((bands, x) =>
    bands.forEach((level, band) => image.data.set(shade(level), 4 * ((height - 1 - band) * width + x))),
  );
  const canvas = new OffscreenCanvas(width, height);
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

function shade(level) {
  const position = (level / 256) * (SHADES.length - 1);
  const [below, above] = SHADES.slice(Math.floor(position));
  return [...below.map((value, channel) => value + (above[channel] - value) * (position % 1)), 255];
}

function runs(states) {
  const starts = [...states.keys()].filter((frame) => states[frame] !== states[frame - 1]);
  return starts.map((start, index) => ({ state: states[start], start, end: starts[index + 1] ?? states.length }));
}
