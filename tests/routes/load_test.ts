import assert from "node:assert/strict";
import { until } from "../support/fixtures.ts";
import { LONG_JOB, testStudio } from "../support/studio.ts";

const JOB = { model: "toy", prompt: "sea", ...LONG_JOB };

/** A post whose body stays open. `read` settles when the server has taken the bytes. */
function trickle(studio, path, bytes) {
  const [read, ended] = [Promise.withResolvers(), Promise.withResolvers()];
  async function* chunks() {
    yield new Uint8Array(bytes).fill(32);
    read.resolve();
    await ended.promise;
  }
  const reply = studio.request(path, { method: "POST", body: ReadableStream.from(chunks()) });
  return { reply, read: read.promise, end: () => (ended.resolve(), reply) };
}

Deno.test("past its limit a caller gets 429 in its protocol's shape, a form keeps its input, and others go on", async () => {
  await using studio = testStudio({ limits: { jobs: 1 } });
  await studio.core.drain();
  const post = (path, body, peer) => studio.request(path, { method: "POST", body: JSON.stringify(body) }, peer);
  assert.equal((await post("/txt2img", JOB)).status, 202);
  for (
    const [path, messageOf] of [
      ["/txt2img", ({ error }) => error],
      ["/api/txt2img", ({ error }) => error],
      ["/sdapi/v1/txt2img", ({ detail }) => detail],
      ["/v1/images/generations", ({ error }) => error.type === "rate_limit_error" && error.message],
    ]
  ) {
    const reply = await post(path, { prompt: "sea" });
    assert.deepEqual([reply.status, reply.headers.get("Retry-After")], [429, "10"], path);
    assert.match(messageOf(await reply.json()), /job/);
  }
  assert.equal((await post("/txt2img", JOB, "192.0.2.7")).status, 202);

  const browser = studio.browser();
  const id = (await browser.post("/txt2img", JOB)).address.split("/").at(-1);
  const refused = await browser.post("/txt2img", { ...JOB, prompt: "a long thought" });
  assert.deepEqual([refused.status, ...refused.values("prompt")], [429, "a long thought"]);
  const alert = await studio.post("/txt2img", JOB, { ...browser.headers(), "HX-Request": "true" });
  assert.deepEqual([alert.status, alert.headers.get("HX-Retarget")], [429, "#alert"]);
  assert.ok(refused.html.includes((await alert.text()).replace(/<\/?span>/g, "")));

  await browser.post(`/jobs/${id}/cancel`);
  await browser.post("/txt2img", JOB);
  assert.equal((await browser.post(`/jobs/${id}/retry`)).status, 429);
  assert.ok(
    (await browser.visit("/txt2img")).html.includes(`/jobs/${id}/retry`),
    "the refused job stays in the history",
  );
});

Deno.test("a body past the limit gets 413 on any route, and too many at once get 429 until there is room", async () => {
  await using studio = testStudio({ limits: { body: 1e5 } });
  for (const path of ["/img2img", "/jobs/a/cancel", "/v1/images/edits", "/nowhere"]) {
    const reply = await studio.post(path, {}, { "Content-Length": "100001" });
    assert.equal(reply.status, 413, path);
    assert.match(await reply.text(), /--max-body-mb/);
  }
  assert.equal((await trickle(studio, "/img2img", 100_001).reply).status, 413);

  const flood = Array.from({ length: 16 }, () => trickle(studio, "/img2img", 1e5));
  await Promise.all(flood.map(({ read }) => read));
  const upload = () => studio.send("/img2img", { source: new Uint8Array(9e4) });
  const refused = await upload();
  assert.deepEqual([refused.status, refused.headers.get("Retry-After")], [429, "10"]);
  assert.equal((await studio.post("/txt2img/draft", { prompt: "sea" })).status, 200);
  await Promise.all(flood.map(({ end }) => end()));
  for (const reply of await Promise.all(Array.from({ length: 5 }, upload))) assert.equal(reply.status, 422);
});

Deno.test("metrics count jobs, streams and requests by pattern, and readiness follows the store and the drain", async () => {
  await using studio = testStudio();
  const ready = async () => [(await studio.request("/readyz")).status, (await studio.get("/readyz")).status];
  const metrics = async () => await (await studio.request("/metrics")).text();
  assert.deepEqual(await ready(), [200, "ready"]);
  studio.core.queue.counts = () => Promise.reject(new Error("gone"));
  assert.deepEqual(await ready(), [503, "store unreachable"]);
  assert.match(await metrics(), /^easel_store_up 0$/m);
  delete studio.core.queue.counts;
  await studio.submit({ steps: 1 });
  await until(async () => /^easel_job_duration_seconds_count{status="done"} 1$/m.test(await metrics()), "a job's time");
  await studio.core.drain();
  assert.deepEqual(await ready(), [503, "draining"]);

  const { id } = await studio.submit();
  for (const path of [`/jobs/${id}`, `/jobs/${id}`, `/${id}`, `/v1/${id}`]) await studio.request(path);
  const stream = await studio.request(`/jobs/${id}/events`);
  const text = await metrics();
  for (
    const line of [
      'easel_jobs{status="queued"} 1',
      "easel_open_streams 1",
      'easel_request_duration_seconds_count{method="GET",route="/jobs/:id",status="200"} 2',
      'easel_request_duration_seconds_bucket{method="other",route="other",status="404",le="300"} 2',
    ]
  ) assert.ok(text.split("\n").includes(line), line);
  assert.ok(!text.includes(id));
  await stream.body.cancel();
  await until(async () => /^easel_open_streams 0$/m.test(await metrics()), "the stream to be counted as closed");
});

Deno.test("a worker serves only health and metrics", async () => {
  await using studio = testStudio({ cluster: { role: "worker" } });
  const paths = ["/healthz", "/readyz", "/metrics", "/txt2img", "/v1/models", "/static/easel.css"];
  const replies = await Promise.all(paths.map((path) => studio.request(path)));
  assert.deepEqual(replies.map(({ status }) => status), [200, 200, 200, 404, 404, 404]);
});
