// Conveniences only: every page works without this file.

const banner = document.querySelector("#alert");
const isGenerateForm = (element) => element.classList.contains("job-form");

document.addEventListener("click", (event) => {
  const suggestion = event.target.closest("[data-suggestion]");
  if (!suggestion) return;
  event.preventDefault();
  const prompt = document.querySelector("#prompt");
  prompt.value = suggestion.textContent;
  prompt.focus();
});

document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) document.querySelector(".job-form")?.requestSubmit();
});

// A successful post leaves the form alone, so the last one's errors are cleared here.
document.addEventListener("htmx:before:request", ({ target }) => {
  banner.textContent = "";
  if (!isGenerateForm(target)) return;
  for (const error of document.querySelectorAll(":is(.job-form, #editor) .error")) error.remove();
  for (const field of document.querySelectorAll("[aria-invalid]")) field.removeAttribute("aria-invalid");
});

// On a narrow screen the new card is below the form, and a picture's error above it.
document.addEventListener("htmx:after:swap", ({ detail: { ctx } }) => {
  if (!isGenerateForm(ctx.sourceElement)) return;
  if (ctx.response.status !== 200) {
    return document.querySelector("#editor .error")?.scrollIntoView({ block: "nearest" });
  }
  const card = document.querySelector("#jobs > :first-child");
  const { top } = card.getBoundingClientRect();
  if (top < 0 || top > innerHeight / 2) card.scrollIntoView({ behavior: "smooth" });
});

document.addEventListener("htmx:error", ({ detail }) => {
  if (detail.error instanceof TypeError) banner.textContent = "Cannot reach Easel. Start it again, then retry.";
});
document.addEventListener("htmx:sse:error", () => {
  banner.textContent = "Cannot reach Easel. Your jobs are saved, and go on when it is back.";
});
document.addEventListener("htmx:sse:after:connection", () => banner.textContent = "");
