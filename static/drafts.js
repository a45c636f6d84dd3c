// Saves the form as it is typed in, so that a reload finds it again. The reply is the prompt's token count.

import { isStandIn } from "./controls.js";

const PAUSE_MS = 200;
const RETRY_MS = 2000;
/** Browsers refuse a longer request that is to outlive its page. */
const LONGEST_KEPT_ALIVE = 60_000;

const form = document.querySelector(".job-form");
let timer;
let latest;

async function save() {
  clearTimeout(timer);
  timer = undefined;
  const fields = [...new FormData(form)].filter(([name, value]) => typeof value === "string" && !isStandIn(name));
  const body = new URLSearchParams(fields);
  const keepalive = String(body).length < LONGEST_KEPT_ALIVE;
  const mine = latest = fetch(`${form.action}/draft`, { method: "POST", body, keepalive }).catch(() => {});
  const reply = await mine;
  if (!reply && mine === latest) timer ??= setTimeout(save, RETRY_MS);
  const tokens = document.querySelector("#tokens");
  if (reply?.ok && mine === latest && tokens) tokens.textContent = await reply.text();
}

/** An address that filled the form would, on a reload, undo what has been typed since. */
function forgetAddress() {
  const isPicture = ([name, value]) => document.getElementById(`${name}-name`)?.value === value;
  const kept = [...new URLSearchParams(location.search)].filter(isPicture);
  const address = `${form.action}${kept.length ? `?${new URLSearchParams(kept)}` : ""}`;
  if (address !== location.href) history.replaceState(null, "", address);
}

form?.addEventListener("input", () => {
  forgetAddress();
  clearTimeout(timer);
  timer = setTimeout(save, PAUSE_MS);
});
// And it would bring back the picture that the viewer had.
document.addEventListener(
  "htmx:after:swap",
  ({ detail: { ctx } }) => form && ctx.target?.id === "viewer" && forgetAddress(),
);
// A draft that left while settings were being loaded may have been saved after them.
document.addEventListener(
  "htmx:after:swap",
  ({ detail: { ctx } }) => ctx.sourceElement.matches("#import, #paste") && (forgetAddress(), save()),
);
for (const leaving of ["beforeunload", "visibilitychange"]) addEventListener(leaving, () => timer && save());
