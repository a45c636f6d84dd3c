import { type Context, Hono } from "hono";
import { etag } from "hono/etag";
import { HTTPException } from "hono/http-exception";
import { thumbnail } from "../pipelines/image/resample.ts";
import type { Studio } from "../pipelines/studio.ts";
import { ASSETS, ASSETS_HASH } from "../views/assets.ts";

const TYPES: Record<string, string> = {
  css: "text/css; charset=utf-8",
  js: "text/javascript; charset=utf-8",
  svg: "image/svg+xml",
};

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

export function assetRoutes(): Hono {
  const app = new Hono();
  for (const [name, bytes] of ASSETS) {
    // A page from before an upgrade asks under another hash, and must not keep what it gets.
    app.on("GET", [`/static/${name}`, `/static/:hash/${name}`], etag(), (c) =>
      c.body(bytes, 200, {
        "Content-Type": TYPES[name.split(".")[1]],
        "Cache-Control": c.req.param("hash") === ASSETS_HASH ? "public, max-age=31536000, immutable" : "no-cache",
      }));
  }
  return app;
}

export function fileRoutes(studio: Studio): Hono {
  const app = new Hono();
  app.get("/output/:name", async (c) => {
    const response = await sendPicture(c, studio, c.req.param("name"));
    response.headers.set("Cache-Control", FOREVER);
    return response;
  });
  app.get("/thumbnails/:name", async (c) => {
    const webp = await thumbnail(await pathOf(studio, c.req.param("name")));
    return c.body(webp, 200, { "Content-Type": "image/webp", "Cache-Control": FOREVER });
  });
  app.get("/cards/:name", async (c) => {
    const name = c.req.param("name");
    const webp = await studio.pictures.small(name, await pathOf(studio, name));
    return c.body(webp, 200, { "Content-Type": "image/webp", "Cache-Control": FOREVER });
  });
  return app;
}
