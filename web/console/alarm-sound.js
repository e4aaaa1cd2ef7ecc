// The sound of an alarm. Whether it is on is remembered by each browser.

const KEY = "genlock.sound";
/** A dozen cameras that fail together make one chime. */
const GAP_SECONDS = 1.5;

export class AlarmSound {
  isOn = false;
  /** @type {AudioContext | undefined} */
  #audio;
  #quietUntil = 0;
  #onChange;

  /** @param {() => void} onChange */
  constructor(onChange) {
    this.#onChange = onChange;
    this.isOn = tryStorage(() => localStorage.getItem(KEY)) === "on";
    for (const gesture of ["click", "keydown"]) {
      window.addEventListener(gesture, () => this.isBlocked && this.#wake());
    }
    if (this.isOn) this.#wake();
  }

  /** Whether it is on, and the browser still waits for a gesture before it will play. */
  get isBlocked() {
    return this.isOn && this.#audio?.state !== "running";
  }

  /** @param {boolean} on */
  async turn(on) {
    this.isOn = on;
    tryStorage(() => localStorage.setItem(KEY, on ? "on" : "off"));
    if (on) await this.#wake();
    this.chime();
    this.#onChange();
  }

  chime() {
    const audio = this.#audio;
    if (!this.isOn || audio?.state !== "running" || audio.currentTime < this.#quietUntil) return;
    this.#quietUntil = audio.currentTime + GAP_SECONDS;
    for (const [at, frequency] of [880, 660].entries()) {
      const start = audio.currentTime + at * 0.2;
      const tone = new OscillatorNode(audio, { frequency });
      const level = new GainNode(audio, { gain: 0 });
      level.gain.setTargetAtTime(0.3, start, 0.005).setTargetAtTime(0, start + 0.05, 0.12);
      tone.connect(level).connect(audio.destination);
      tone.start(start);
      tone.stop(start + 0.9);
    }
  }

  #wake() {
    this.#audio ??= new AudioContext();
    this.#audio.onstatechange = () => this.#onChange();
    return this.#audio.resume();
  }
}

/**
 * Uses storage, which throws in a browser that blocks site data.
 * @param {() => unknown} use
 */
function tryStorage(use) {
  try {
    return use();
  } catch {
    return null;
  }
}
