// Requests to Civitai: who gets the token, and what a refusal means.

import { EaselError } from "../../lib/errors.ts";
import { type Fetch, followingRedirects } from "../../lib/redirects.ts";
import { civitaiHost } from "./civitai-link.ts";
import type { Hub } from "./hub.ts";

const GET_A_KEY = "Make an API key at civitai.com/user/account, and set EASEL_CIVITAI_TOKEN to it before Easel starts";

/** An address of Civitai's as Easel asks for it: over HTTPS, or at the mirror. Any other stays as it is. */
export function onCivitaiSite(link: string, { civitai: mirror }: Hub): string {
  const host = civitaiHost(link);
  if (!host) return link;
  const { pathname, search } = new URL(link);
  return (mirror ?? `https://${host}`) + pathname + search;
}

function isCivitaiSite(link: string, { civitai: mirror }: Hub): boolean {
  const { origin, protocol } = new URL(link);
  return mirror ? origin === new URL(mirror).origin : protocol === "https:" && Boolean(civitaiHost(link));
}

function whyRefused(status: number, hasKey: boolean): string | undefined {
  if (status === 401 && !hasKey) return `Civitai asks for a login. ${GET_A_KEY}`;
  if (status === 401) {
    return `Civitai did not take the API key, or the creator has turned downloads off. ${GET_A_KEY}, or check its page`;
  }
  if (status === 403) {
    return "Civitai refuses it, as it does while a version is in early access. " +
      "Choose another version on its page, or set EASEL_CIVITAI_TOKEN to the key of an account that has access";
  }
  if (status === 404) {
    return "Civitai does not have it, or does not show it on this domain or in this country. Check the link";
  }
}

/** `via`, with the token for Civitai itself and for no site that it redirects to. `subject` is for errors. */
export function asCivitaiUser(hub: Hub, subject: string, via: Fetch): Fetch {
  return (link, init) => {
    const headers = new Headers(init.headers);
    // A key in the link outranks the setting.
    const isInLink = new URL(link).searchParams.has("token");
    if (hub.civitaiToken && !isInLink && isCivitaiSite(link, hub)) {
      headers.set("Authorization", `Bearer ${hub.civitaiToken}`);
    }
    const refused = (status: number): string | undefined => whyRefused(status, isInLink || Boolean(hub.civitaiToken));
    const send: Fetch = async (url, init) => {
      // What it takes for a browser is sent to the login page, and gets no 401.
      if (new URL(url).pathname === "/login") throw new EaselError(`Cannot get ${subject}: ${refused(401)}`);
      const response = await via(url, init);
      const reason = isCivitaiSite(url, hub) && refused(response.status);
      if (!reason) return response;
      await response.body?.cancel();
      throw new EaselError(`Cannot get ${subject}: ${reason}`);
    };
    return followingRedirects(send)(link, { ...init, headers });
  };
}
