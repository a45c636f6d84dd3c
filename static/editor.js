// The editor's conveniences: a picture shows as soon as it is chosen, dropped or pasted, and the mask can be painted.

import { type } from "./controls.js";
import { MaskCanvas } from "./mask-canvas.js";
import { followMask, keepChoice } from "./masked-area.js";
import { ROOT } from "./site.js";

const $ = (selector) => document.querySelector(selector);
const number = (selector) => $(selector).valueAsNumber;
const send = () => $("#editor").dispatchEvent(new Event("picked"));

const mask = new MaskCanvas({
  brush: () => ({
    size: number("#brush-size"),
    shade: number("#brush-shade"),
    strength: number("#brush-strength") / 100,
  }),
  onChange() {
    $("#undo").disabled = !mask.canUndo;
    if (!mask.edited) return;
    // What is sent from now on is the canvas, which is a plain mask.
    $("#mask-note").textContent = "";
    followMask(mask.extent * sourceSize().width, sourceSize());
  },
});
const outline = Object.assign(document.createElement("div"), { className: "brush-outline" });

function sourceSize() {
  const [width, height] = ["width", "height"].map((side) => Number($("#stage > img").getAttribute(side)));
  return { width, height };
}

/** The mask as the server reads it, and what it says of that. There is neither if it cannot be had. */
async function fetchMask(address) {
  try {
    const reply = await fetch(address);
    return { image: await createImageBitmap(await reply.blob()), note: reply.headers.get("Easel-Note") ?? "" };
  } catch {
    return { note: "The mask could not be shown: painting here would replace it" };
  }
}

function zoom() {
  const viewport = $(".viewport");
  const { scrollLeft, scrollTop, scrollWidth, scrollHeight, clientWidth, clientHeight } = viewport;
  $("#stage").style.setProperty("--zoom", $("#zoom") ? number("#zoom") / 100 : 1);
  // What was in the middle stays there.
  viewport.scrollLeft = (scrollLeft + clientWidth / 2) * viewport.scrollWidth / scrollWidth - viewport.clientWidth / 2;
  viewport.scrollTop = (scrollTop + clientHeight / 2) * viewport.scrollHeight / scrollHeight -
    viewport.clientHeight / 2;
}

/** Takes over an editor that the server has just sent. */
async function enliven({ withPage = false } = {}) {
  mask.edited = false;
  for (const [name, text] of Object.entries(JSON.parse($("#editor").dataset.prompts ?? "{}"))) {
    const field = $(`#${name}`);
    if (field && !field.value.trim()) type(field, text);
  }
  const stage = $("#stage");
  if (!stage) return;
  const { width, height } = sourceSize();
  stage.style.setProperty("--aspect", width / height);
  stage.classList.add("fitted");
  zoom();
  if (!("masked" in stage.dataset)) return;
  const shown = stage.querySelector("img.mask");
  const { image, note } = await fetchMask(shown.src);
  if (!stage.isConnected) return;
  mask.load({ width, height }, image);
  shown.replaceWith(mask.element);
  $("#mask-note").textContent = note;
  if (withPage && $("#mask-name").value) keepChoice();
  else followMask(mask.extent * width, { width, height });
}

/** Takes a dropped or pasted picture, or the address of one of Easel's own. Tells whether there was one. */
function take(transfer, target) {
  const field = target.closest?.("[data-picture]")?.dataset.picture ?? "source";
  const address = URL.parse(transfer.getData("text/uri-list"));
  const [file] = transfer.files;
  if (["output", "thumbnails", "cards"].some((folder) => address?.href.startsWith(`${ROOT}${folder}/`))) {
    $(`#${field}-name`).value = address.pathname;
  } else if (file) {
    const single = new DataTransfer();
    single.items.add(file);
    $(`#${field}`).files = single.files;
  } else {
    return false;
  }
  if (field === "mask") mask.edited = false;
  send();
  return true;
}

const isTyping = ({ target }) => target.matches("textarea, [type=text]");

const HANDLERS = {
  change({ target }) {
    if (!target.matches("#editor [name]")) return;
    if (target.name === "mask") mask.edited = false;
    send();
  },
  input: ({ target }) => target.id === "zoom" && zoom(),
  click(event) {
    const { id, name, value } = event.target;
    if (id === "undo") mask.undo();
    if (id === "save-mask") {
      const href = mask.element.toDataURL("image/png");
      Object.assign(document.createElement("a"), { href, download: "mask.png" }).click();
    }
    if (name === "operation") {
      event.preventDefault();
      mask.apply(value);
    }
  },
  keydown(event) {
    if (event.key === "z" && (event.ctrlKey || event.metaKey) && !isTyping(event) && mask.element.isConnected) {
      mask.undo();
    }
    // Enter confirms a name or a rectangle; it would otherwise also start a job.
    if (event.key === "Enter" && !event.ctrlKey && !event.metaKey && event.target.matches("#editor [type=text]")) {
      event.preventDefault();
      HANDLERS.change(event);
    }
  },
  pointermove({ target, clientX, clientY }) {
    if (target !== mask.element) return;
    const size = `${number("#brush-size")}px`;
    Object.assign(outline.style, { left: `${clientX}px`, top: `${clientY}px`, width: size, height: size });
  },
  dragover(event) {
    if (!["Files", "text/uri-list"].some((kind) => event.dataTransfer.types.includes(kind))) return;
    event.preventDefault();
    document.body.classList.add("dropping");
  },
  dragleave: () => document.body.classList.remove("dropping"),
  drop(event) {
    HANDLERS.dragleave();
    if (event.target.closest?.("#import")) return;
    // A browser would leave the page for a dropped link.
    if (take(event.dataTransfer, event.target) || !isTyping(event)) event.preventDefault();
  },
  paste(event) {
    // Office programs put a picture of copied text beside the text.
    if (isTyping(event) && event.clipboardData.types.includes("text/plain")) return;
    if (take(event.clipboardData, event.target)) event.preventDefault();
  },
  "htmx:config:request"({ detail: { ctx } }) {
    // It asks the server to do what masked-area.js does here.
    ctx.request.body.delete("shownMask");
    if (mask.edited && ctx.sourceElement.matches(".job-form, #editor")) ctx.request.body.set("mask", mask.toFile());
  },
  "htmx:after:swap": ({ detail: { ctx } }) => ctx.sourceElement.id === "editor" && !$("#stage.fitted") && enliven(),
};

if ($("#editor")) {
  document.body.append(outline);
  for (const [name, handler] of Object.entries(HANDLERS)) document.addEventListener(name, handler);
  enliven({ withPage: true });
}
