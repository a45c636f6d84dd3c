// Turns on Only the masked area while the mask is tiny in a large photo, until the person sets it themselves.

const $ = (selector) => document.querySelector(selector);

/** The source for which the person has chosen. */
let chosenFor;
let turnedOn = false;
/** What `followMask` was last told, which a change of the borders leaves true. */
let followed;

document.addEventListener("input", ({ target }) => {
  if (followed && target.closest(".sides")) followMask(...followed);
});

document.addEventListener("change", ({ target }) => {
  if (target.id !== "onlyMasked") return;
  keepChoice();
  turnedOn = false;
  $("#masked-area-note")?.replaceChildren();
});

/** `extent` is the longer side of the box around the mask, in the source's pixels, or 0 when nothing is marked. */
export function followMask(extent, { width, height }) {
  followed = [extent, { width, height }];
  const box = $("#onlyMasked");
  if (!box || chosenFor === $("#source-name").value) return;
  const { largeArea, tinyShare } = $("#masked-area").dataset;
  const hasBorders = ["left", "right", "top", "bottom"].some((side) => Number($(`#${side}`).value) > 0);
  const isLarge = width * height > Number(largeArea);
  const isTiny = isLarge && !hasBorders && extent > 0 && extent <= Number(tinyShare) * Math.sqrt(width * height);
  if (isTiny ? !box.checked : turnedOn) box.checked = turnedOn = isTiny;
  $("#masked-area-note").textContent = turnedOn ? "The mask is tiny in this photo, so Only the masked area is on" : "";
}

/** Leaves the box alone for this source. A page that opens with a mask shows a choice that was made earlier. */
export function keepChoice() {
  chosenFor = $("#source-name").value;
}
