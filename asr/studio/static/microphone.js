// Streams the microphone to the server, one use at a time.

import { UNREACHABLE } from "./api.js";
import { setLevel } from "./dom.js";
import { chosenInput, listInputs } from "./inputs.js";

// The browser's clean-up is made for calls, and changes the very sounds that tell words apart.
const UNPROCESSED = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
const METER_RANGE_DB = 70;
const START_MILLISECONDS = 5000; // Bluetooth headsets take a few seconds.

const EXPLANATIONS = {
  NotAllowedError:
    "The microphone is blocked. Click the icon at the left of the address bar, allow the microphone, " +
    "and try again. If it is allowed there, allow this browser in the system’s privacy settings.",
  NotFoundError: "No microphone was found. Plug one in and try again.",
  OverconstrainedError: "The chosen microphone is not connected. Plug it in, or choose another at the top of the page.",
  NotReadableError: "The microphone cannot be opened. Close other programs that use it, and try again.",
};
const INSECURE =
  "Browsers offer the microphone only on localhost or over HTTPS. " +
  "Open the studio on the computer that runs it, or drop in audio files.";
const SUSPENDED =
  "The browser’s sound system did not start. Firefox needs an output device even to record: " +
  "connect speakers or headphones and try again, use another browser, or drop in audio files.";

let current = null;

// `onEnd` is called once, with an explanation unless `close` was the cause.
export class Microphone {
  #handlers;
  #releases = [];
  #socket = null;
  #closed = false;

  constructor(path, query, handlers) {
    current?.close();
    current = this;
    this.#handlers = handlers;
    this.#open(path, query).catch((error) => this.close(EXPLANATIONS[error.name] ?? error.message));
  }

  send(message) {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(message);
  }

  close(explanation) {
    for (const release of this.#releases.splice(0)) release();
    if (this.#closed) return;
    this.#closed = true;
    setLevel(this.#handlers.meter, 0);
    this.#handlers.onEnd(explanation);
  }

  async #open(path, query) {
    if (!navigator.mediaDevices) throw new Error(INSECURE);
    // Made before the first wait, since Safari allows it only during the click.
    const context = new AudioContext();
    this.#releases.push(() => context.close());
    const stream = await navigator.mediaDevices.getUserMedia({ audio: { ...UNPROCESSED, ...chosenInput() } });
    listInputs(); // Their names are shown only once one is allowed.
    const [track] = stream.getAudioTracks();
    this.#releases.push(() => track.stop());
    track.onended = () => this.close("The microphone was disconnected.");
    if (!this.#closed) await started(context);
    if (!this.#closed) await context.audioWorklet.addModule("capture.js");
    if (this.#closed) return this.close();

    const mono = { numberOfOutputs: 0, channelCount: 1, channelCountMode: "explicit" };
    const capture = new AudioWorkletNode(context, "capture", mono);
    const source = context.createMediaStreamSource(stream);
    source.connect(capture);
    this.#releases.push(() => source.disconnect());
    this.#connect(path, { ...query, rate: context.sampleRate }, capture.port);
  }

  #connect(path, query, port) {
    const url = new URL(`api/${path}?${new URLSearchParams(query)}`, location.href.replace(/^http/, "ws"));
    const socket = (this.#socket = new WebSocket(url));
    let greeted = false;
    this.#releases.push(() => socket.close());
    socket.onclose = () => this.close(UNREACHABLE);
    socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      greeted = true;
      if (message.error) this.close(message.error);
      else this.#handlers.onMessage(message);
    };
    port.onmessage = ({ data }) => {
      if (!greeted || this.#closed) return;
      this.send(data);
      setLevel(this.#handlers.meter, levelOf(data));
    };
  }
}

// A context that cannot start neither fails nor says so: its promise just never settles.
async function started(context) {
  await Promise.race([context.resume(), new Promise((resolve) => setTimeout(resolve, START_MILLISECONDS))]);
  if (context.state === "suspended") throw new Error(SUSPENDED);
}

function levelOf(block) {
  const power = block.reduce((sum, sample) => sum + (sample / 32768) ** 2, 0) / block.length;
  return Math.max(0, 1 + (10 * Math.log10(power)) / METER_RANGE_DB);
}
