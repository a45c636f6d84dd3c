import type { Context } from "hono";
import type { Child } from "hono/jsx";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { ThemeContext } from "../../views/layout.tsx";
import { at, withoutBase } from "../../views/site.ts";
import { settingsOf } from "../middleware/client.ts";

/** A whole page, in the browser's theme. */
export async function showPage(c: Context, page: Child, status: ContentfulStatusCode = 200): Promise<Response> {
  return await c.html(<ThemeContext.Provider value={settingsOf(c).theme}>{page}</ThemeContext.Provider>, status);
}

/** The page of this server that the request came from, if the browser tells, without the sub-path. */
export function comingFrom(c: Context): URL | undefined {
  const page = URL.parse(c.req.header("HX-Current-URL") ?? c.req.header("Referer") ?? "");
  if (page) page.pathname = withoutBase(page.pathname);
  // As a redirect, a path that begins with two slashes would name another host.
  return page && /^\/\w/.test(page.pathname) ? page : undefined;
}

/** Sends a browser without JavaScript back to where it pressed a button. The page offers to restore `deleted`. */
export function goBack(c: Context, otherwise: string, deleted?: string): Response {
  const page = comingFrom(c) ?? new URL(otherwise, c.req.url);
  page.searchParams.delete("deleted");
  if (deleted) page.searchParams.set("deleted", deleted);
  return c.redirect(at(page.pathname) + page.search, 303);
}
