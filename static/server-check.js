// Asks another server for its version, and goes there if it is one that works.

const PATIENCE_MS = 5000;
/** Where Easel and onnx-web give their versions, and the oldest of each that will do. */
const SOURCES = { "version": "0.1.0", "api/settings/params": "0.4.0" };

const server = document.querySelector("#server").href;

/** Undefined when there is no answer that this page may read. */
async function ask([path, oldest]) {
  const options = { signal: AbortSignal.timeout(PATIENCE_MS), referrerPolicy: "no-referrer" };
  const reply = await fetch(server + path, options).catch(() => {});
  if (!reply?.ok) return;
  const { version } = await reply.json().catch(() => {}) ?? {};
  const known = typeof version === "string" && /^\d+\.\d+/.test(version);
  return { version: known && version, works: known && version.localeCompare(oldest, "en", { numeric: true }) >= 0 };
}

function explain(title, text) {
  const { href } = document.querySelector("main > .icon use");
  href.baseVal = href.baseVal.replace("#wait", "#problem");
  document.querySelector("#verdict h1").textContent = title;
  document.querySelector("#verdict p").textContent = text;
}

const answers = (await Promise.all(Object.entries(SOURCES).map(ask))).filter(Boolean);
if (answers.some(({ works }) => works)) {
  location.replace(server);
} else if (answers.length) {
  const { version } = answers.find(({ version }) => version) ?? {};
  explain(
    "Parameter version error",
    `${server} answers, but ${version ? `its version, ${version}, is too old` : "gives no version"}. ` +
      "Update the server there, or check that this is the address of Easel or onnx-web.",
  );
} else {
  const mixed = location.protocol === "https:" && server.startsWith("http:");
  explain(
    "Error fetching server parameters",
    mixed
      ? `A browser does not let a secure page check ${server}. You can still go there.`
      : `${server} gave no usable answer. Check that the server runs, that the address and port are right, and that ` +
        "no firewall is in the way. A server that is old, or behind a login, may refuse this check and still work.",
  );
}
