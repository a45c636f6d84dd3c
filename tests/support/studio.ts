import { join } from "node:path";
import { createApp } from "../../routes/app.tsx";
import { Metrics } from "../../routes/middleware/metrics.ts";
import { openStudio } from "../../studio/studio.ts";
import { family, tempFolder, until, writeModel } from "./fixtures.ts";

export const CPU_ONLY = [{ id: "cpu", works: true, emulated: false }];
/** Long enough on any machine for a test to act on it while it runs. */
export const LONG_JOB = { steps: 200, batch: 16, width: 256, height: 256 };

export const unescaped = (text) =>
  text?.replace(/&(lt|gt|quot|amp|#39);/g, (_, name) => ({ lt: "<", gt: ">", quot: '"', amp: "&", "#39": "'" })[name]);

function readPage(html, more) {
  const patterns = (name) => [
    `<textarea id="${name}"[^>]*>([^<]*)`,
    `<input id="${name}"[^>]* value="([^"]*)`,
    `<select id="${name}"(?:(?!</select).)*?<option value="([^"]*)" selected`,
  ];
  const value = (name) =>
    unescaped(patterns(name).map((pattern) => html.match(pattern)?.[1]).find((text) => text != null));
  return {
    ...more,
    html,
    values: (...names) => names.map(value),
    /** The pictures on its cards. */
    cards: [...html.matchAll(/class="thumbnail"[^>]*data-output="([^"]+)"/g)].map(([, name]) => name),
  };
}

/** The whole app without a socket, with real runner processes and one toy model, "toy". */
export function testStudio(
  { probes = CPU_ONLY, hub = { url: "http://127.0.0.1:9" }, prepare = () => {}, memoryBytes, limits, ...access } = {},
) {
  const folder = tempFolder();
  const [models, data, log] = [join(folder.path, "models"), join(folder.path, "data"), []];
  writeModel(join(models, "toy"), "diffusers-2022", { vae_encoder: "encoder-random" });
  prepare({ models, data });
  const metrics = new Metrics();
  const studio = openStudio({
    models,
    data,
    hub,
    probes,
    memoryBytes,
    limits,
    log: metrics.listeningTo((line) => log.push(line)),
  });
  const app = createApp(studio, { ...access, metrics });
  const request = async (path, init, peer) => await app.request(path, init, peer && { remoteAddr: { hostname: peer } });
  const post = (path, fields = {}, headers = {}) =>
    request(path, { method: "POST", body: new URLSearchParams(fields), headers });
  const job = async (id) => (await request(`/jobs/${id}`)).json();
  const reaches = (id, condition) =>
    until(async () => [await job(id)].find(condition), `job ${id} to reach ${condition}`);
  return {
    models,
    data,
    log,
    core: studio,
    request,
    post,
    /** A multipart post. Bytes are sent as a file. */
    send(path, fields, headers = {}) {
      const body = new FormData();
      for (const [name, value] of Array.isArray(fields) ? fields : Object.entries(fields)) {
        body.append(name, value instanceof Uint8Array ? new File([value], "upload") : value);
      }
      return request(path, { method: "POST", body, headers });
    },
    /** A browser without JavaScript, which keeps its cookies and follows redirects. */
    browser(client = crypto.randomUUID()) {
      const cookies = new Map([["easel_client", client]]);
      let address = "";
      async function visit(path, body) {
        const Cookie = [...cookies].map((pair) => pair.join("=")).join("; ");
        const headers = {
          Accept: "text/html",
          Cookie,
          ...(address && { "Referer": `http://localhost${address}`, "Sec-Fetch-Site": "same-origin" }),
        };
        const response = await request(path, { headers, ...(body && { method: "POST", body }) });
        for (const cookie of response.headers.getSetCookie()) cookies.set(...cookie.split(";")[0].split("="));
        if (response.headers.has("Location")) return visit(response.headers.get("Location").split("#")[0]);
        address = path;
        return readPage(await response.text(), { status: response.status, address });
      }
      return {
        visit,
        headers: () => ({ Cookie: `easel_client=${client}` }),
        post: (path, fields = {}) => visit(path, new URLSearchParams(fields)),
      };
    },
    json: (path, body, headers = {}) =>
      request(path, {
        method: "POST",
        body: JSON.stringify(body),
        headers: { "Content-Type": "application/json", ...headers },
      }),
    get: async (path, headers = {}) => (await request(path, { headers })).json(),
    job,
    reaches,
    submit: async (fields = {}) =>
      (await post("/txt2img", { model: "toy", ...family("diffusers-2022").request, ...fields })).json(),
    finished: (id) => reaches(id, ({ progress }) => progress.stage === "finished"),
    stepping: (id) => reaches(id, ({ progress }) => progress.step > 0),
    picture: async (name) => (await request(`/output/${name}`)).bytes(),
    runners: () => log.flatMap((line) => line.match(/^Runner (\d+)/)?.[1] ?? []).map(Number),
    async [Symbol.asyncDispose]() {
      await studio[Symbol.asyncDispose]();
      folder[Symbol.dispose]();
    },
  };
}
