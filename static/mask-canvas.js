// A grey canvas to paint a mask on. It knows nothing of the page around it.

/** Larger would make undo and every stroke slow on a phone. The server scales the mask to the source. */
const LONGEST_SIDE = 2048;
const UNDO_STEPS = 40;
/** As on the server, a weight up to this is a speck. */
const FAINT = 8;

/** The same as the server's, which does them when there is no script. */
const OPERATIONS = {
  "fill-black": () => 0,
  "fill-white": () => 255,
  "invert": (weight) => 255 - weight,
  "gray-to-black": (weight) => weight < 255 ? 0 : 255,
  "gray-to-white": (weight) => weight > 0 ? 255 : 0,
};

export class MaskCanvas {
  element = document.createElement("canvas");
  /** Whether it differs from the mask that it was given. */
  edited = false;
  #context = this.element.getContext("2d", { willReadFrequently: true });
  #history = [];
  #stroke;

  /** `brush` gives the size in screen pixels, the shade from 0 to 255, and the strength from 0 to 1. */
  constructor({ brush, onChange }) {
    this.onChange = onChange;
    const { element } = this;
    element.className = "mask";
    element.setAttribute("role", "img");
    element.setAttribute("aria-label", "The mask: drag to paint");
    element.addEventListener("pointerdown", (event) => this.#begin(event, brush()));
    element.addEventListener("pointermove", (event) => this.#extend(event));
    element.addEventListener("pointerup", (event) => this.#owns(event) && this.#end());
    // The browser has taken the touch for a pinch.
    element.addEventListener("pointercancel", (event) => this.#owns(event) && this.#abandon());
  }

  get canUndo() {
    return this.#history.length > 0;
  }

  /** The longer side of the box around what is marked, as a share of the canvas's width. It is 0 for nothing. */
  get extent() {
    const { data, width, height } = this.#pixels();
    let [left, top, right, bottom] = [width, height, -1, -1];
    for (let y = 0; y < height; y++) {
      for (let x = 0; x < width; x++) {
        if (data[4 * (y * width + x)] <= FAINT) continue;
        left = Math.min(left, x);
        right = Math.max(right, x);
        top = Math.min(top, y);
        bottom = y;
      }
    }
    return Math.max(right - left + 1, bottom - top + 1, 0) / width;
  }

  /** Shows a loaded image, or black, for a source of this size. Undo still goes back if the size is the same. */
  load(source, image) {
    const scale = Math.min(LONGEST_SIDE / Math.max(source.width, source.height), 1);
    const [width, height] = [source.width, source.height].map((side) => Math.max(Math.round(side * scale), 1));
    const before = this.#weights();
    const sameSize = width === this.element.width && height === this.element.height;
    Object.assign(this.element, { width, height });
    this.#context.fillRect(0, 0, width, height);
    if (image) this.#context.drawImage(image, 0, 0, width, height);
    const after = this.#weights();
    this.#show(after);
    if (!sameSize) this.#history = [];
    else if (after.some((weight, i) => weight !== before[i])) this.#remember(before);
    this.edited = false;
    this.onChange();
  }

  apply(operation) {
    const before = this.#weights();
    this.#show(before.map(OPERATIONS[operation]));
    this.#remember(before);
    this.#changed();
  }

  undo() {
    if (!this.canUndo || this.#stroke) return;
    this.#show(this.#history.pop());
    this.#changed();
  }

  /** Not through toBlob, because a request cannot wait for it. */
  toFile() {
    const binary = atob(this.element.toDataURL("image/png").split(",")[1]);
    return new File([Uint8Array.from(binary, (byte) => byte.charCodeAt(0))], "mask.png", { type: "image/png" });
  }

  #changed() {
    this.edited = true;
    this.onChange();
  }

  #remember(weights) {
    this.#history = [...this.#history, weights].slice(-UNDO_STEPS);
  }

  #pixels() {
    return this.#context.getImageData(0, 0, this.element.width, this.element.height);
  }

  #weights({ data } = this.#pixels()) {
    return new Uint8Array(data.length / 4)
      .map((_, i) => Math.round(0.299 * data[4 * i] + 0.587 * data[4 * i + 1] + 0.114 * data[4 * i + 2]));
  }

  #show(weights) {
    const pixels = new ImageData(this.element.width, this.element.height);
    pixels.data.fill(255);
    weights.forEach((weight, i) => pixels.data[4 * i] = pixels.data[4 * i + 1] = pixels.data[4 * i + 2] = weight);
    this.#context.putImageData(pixels, 0, 0);
  }

  /** Measured at every event, so that zooming, scrolling and resizing cannot put it out of line. */
  #point({ clientX, clientY }) {
    const box = this.element.getBoundingClientRect();
    return [
      (clientX - box.left) * this.element.width / box.width,
      (clientY - box.top) * this.element.height / box.height,
    ];
  }

  #owns({ pointerId }) {
    return this.#stroke?.pointerId === pointerId;
  }

  #begin(event, { size, shade, strength }) {
    if (this.#stroke) return this.#abandon();
    const erases = event.pointerType === "pen" && event.button === 5;
    if (!event.isPrimary || (event.button !== 0 && !erases)) return;
    this.element.setPointerCapture(event.pointerId);
    const grey = erases ? 0 : shade;
    const path = new Path2D();
    const [x, y] = this.#point(event);
    // A line of no length is not drawn, and a tap must leave a dot.
    path.moveTo(x - 0.01, y);
    this.#stroke = {
      pointerId: event.pointerId,
      path,
      before: this.#pixels(),
      style: {
        lineWidth: size * this.element.width / this.element.getBoundingClientRect().width,
        strokeStyle: `rgb(${grey} ${grey} ${grey} / ${strength})`,
        lineCap: "round",
        lineJoin: "round",
      },
    };
    this.#extend(event);
  }

  /** Draws the whole stroke again, so that a weak brush does not build up where it overlaps itself. */
  #extend(event) {
    if (!this.#owns(event)) return;
    const { path, before, style } = this.#stroke;
    for (const step of [...event.getCoalescedEvents?.() ?? [], event]) path.lineTo(...this.#point(step));
    this.#context.putImageData(before, 0, 0);
    Object.assign(this.#context, style).stroke(path);
  }

  #end() {
    this.#remember(this.#weights(this.#stroke.before));
    this.#stroke = undefined;
    this.#changed();
  }

  #abandon() {
    this.#context.putImageData(this.#stroke.before, 0, 0);
    this.#stroke = undefined;
  }
}
