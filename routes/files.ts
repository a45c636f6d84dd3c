import { type Context, Hono } from "hono";
import { etag } from "hono/etag";
import { HTTPException } from "hono/http-exception";
import { thumbnail } from "../pipelines/image/resample.ts";
import type { Studio } from "../pipelines/studio.ts";

const SCRIPT = "text/javascript; charset=utf-8";
const own = (name: string): string => import.meta.resolve(`../static/${name}`);

const ASSETS: [name: string, url: string, type: string][] = [
  ["easel.css", own("easel.css"), "text/css; charset=utf-8"],
  ["editor.css", own("editor.css"), "text/css; charset=utf-8"],
  ["easel.js", own("easel.js"), SCRIPT],
  ["editor.js", own("editor.js"), SCRIPT],
  ["mask-canvas.js", own("mask-canvas.js"), SCRIPT],
  ["icon.svg", own("icon.svg"), "image/svg+xml"],
  ["htmx.js", import.meta.resolve("htmx.org/dist/htmx.min.js"), SCRIPT],
  ["hx-sse.js", import.meta.resolve("htmx.org/dist/ext/hx-sse.min.js"), SCRIPT],
];

const FOREVER = "private, max-age=31536000, immutable";

async function pathOf({ pictures }: Studio, name: string): Promise<string> {
  const path = await pictures.find(name);
  if (path) return path;
  throw new HTTPException(404, { message: "There is no such picture: a job's outputs list their names" });
}

export async function sendPicture(c: Context, studio: Studio, name: string): Promise<Response> {
  const png = await Deno.readFile(await pathOf(studio, name));
  return c.body(png, 200, { "Content-Type": "image/png", "Content-Disposition": `inline; filename="${name}"` });
}

export function fileRoutes(studio: Studio): Hono {
  const app = new Hono();
  for (const [name, url, type] of ASSETS) {
    app.get(
      `/static/${name}`,
      etag(),
      async (c) =>
        c.body(await Deno.readFile(new URL(url)), 200, { "Content-Type": type, "Cache-Control": "no-cache" }),
    );
  }
  app.get("/output/:name", async (c) => {
    const response = await sendPicture(c, studio, c.req.param("name"));
    response.headers.set("Cache-Control", FOREVER);
    return response;
  });
  app.get("/thumbnails/:name", async (c) => {
    const webp = await thumbnail(await pathOf(studio, c.req.param("name")));
    return c.body(webp, 200, { "Content-Type": "image/webp", "Cache-Control": FOREVER });
  });
  return app;
}
