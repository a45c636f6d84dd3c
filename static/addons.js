// The list of LoRAs and embeddings: adds one to a prompt without a request, and searches their names.

import { type } from "./controls.js";

const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
const fieldOf = (button) => document.getElementById(button.name.replace("add:", ""));

/** On a phone the prompt is out of sight, so a button shows that its text is there. */
function refresh() {
  const words = folded(document.querySelector("#addon-search")?.value ?? "").split(/\s+/);
  for (const row of document.querySelectorAll("#addons li")) {
    row.hidden = !words.every((word) => folded(row.dataset.id).includes(word));
    for (const button of row.children) button.classList.toggle("added", fieldOf(button).value.includes(button.value));
  }
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("#addons button");
  if (!button) return;
  event.preventDefault();
  // A double click would apply a LoRA twice.
  if (event.detail > 1) return;
  const field = fieldOf(button);
  // A comment runs to the end of its line.
  const gap = /[#＃].*$/.test(field.value) ? "\n" : " ";
  type(field, `${field.value}${/\S$/.test(field.value) || gap === "\n" ? gap : ""}${button.value}`);
});

document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.id === "addon-search") event.preventDefault();
});
document.addEventListener("input", ({ target }) => target.matches("#addon-search, .job-form textarea") && refresh());
document.addEventListener("htmx:after:settle", ({ target }) => target.matches(".job-form") && refresh());
refresh();
