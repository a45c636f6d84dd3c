import type { MiddlewareHandler } from "hono";
import { HTTPException } from "hono/http-exception";

/** Any web page may post a form to localhost. Browsers say where a post comes from; curl says nothing, and passes. */
export const refuseOtherSites: MiddlewareHandler = (c, next) => {
  const site = c.req.header("Sec-Fetch-Site");
  const origin = c.req.header("Origin");
  const foreign = site
    ? site !== "same-origin" && site !== "none"
    : origin && URL.parse(origin)?.host !== new URL(c.req.url).host;
  if (foreign && c.req.method !== "GET" && c.req.method !== "HEAD") {
    throw new HTTPException(403, {
      message: "Easel does not take posts from other sites' pages: use its own form, or curl",
    });
  }
  return next();
};
