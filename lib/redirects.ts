// Follows redirects by hand, because Deno's fetch passes a token on to a site's subdomains, where its storage may be.

import { EaselError } from "./errors.ts";

export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

const MOST_REDIRECTS = 20;
const REDIRECTS = [301, 302, 303, 307, 308];

/** Where a response to a request for `from` leads, if it is a redirect. */
export function redirectOf({ status, headers }: Response, from: string | URL): URL | undefined {
  const location = headers.get("Location");
  if (!location || !REDIRECTS.includes(status)) return;
  const target = URL.parse(location, from);
  if (target && /^https?:$/.test(target.protocol)) return target;
  throw new EaselError("The link leads to something other than a web address");
}

/** A move to HTTPS stays with the site. */
export const isSameSite = (from: URL, to: URL): boolean =>
  from.host === to.host && (from.protocol === to.protocol || to.protocol === "https:");

/** `send` makes one request. Authorization is dropped for good at the first redirect to another site. */
export function followingRedirects(send: Fetch): Fetch {
  return async (link, init) => {
    let url = new URL(link);
    const headers = new Headers(init.headers);
    for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
      const response = await send(url.href, { ...init, headers, redirect: "manual" });
      if (init.redirect === "manual" || !REDIRECTS.includes(response.status)) return response;
      await response.body?.cancel();
      const target = redirectOf(response, url);
      if (!target) return response;
      if (!isSameSite(url, target)) headers.delete("Authorization");
      url = target;
    }
    throw new EaselError("The link redirects without end: give the file's own address");
  };
}
