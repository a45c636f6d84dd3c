// Fetches a URL that a visitor gave, without letting it reach this machine or its network.

import type { LookupAddress } from "node:dns";
import { lookup } from "node:dns/promises";
import http, { type IncomingMessage } from "node:http";
import https from "node:https";
import type { LookupFunction } from "node:net";
import { EaselError } from "./errors.ts";
import { isPublicAddress } from "./ip-addresses.ts";
import { type Fetch, followingRedirects } from "./redirects.ts";
import { commandLine } from "./version.ts";

const BODILESS = [204, 205, 304];

async function addressesOf(url: URL, trusted: string[]): Promise<LookupAddress[]> {
  if (!/^https?:$/.test(url.protocol)) throw new EaselError("The link leads to something other than a web address");
  const addresses = await lookup(url.hostname.replace(/^\[|\]$/g, ""), { all: true });
  if (trusted.includes(url.origin) || addresses.every(({ address }) => isPublicAddress(address))) return addresses;
  throw new EaselError(
    `The link leads to ${url.host}, which is not a public address: ` +
      `download it with \`${commandLine("pull")}\` on the server, or copy the file into the models folder`,
  );
}

/** fetch would look the name up again, and could be given another answer than the one that was checked. */
function get(url: URL, addresses: LookupAddress[], { headers, signal }: RequestInit): Promise<IncomingMessage> {
  const [{ address, family }] = addresses;
  const pinned: LookupFunction = (_, { all }, found) => all ? found(null, addresses) : found(null, address, family);
  const client = url.protocol === "https:" ? https : http;
  const options = {
    agent: new client.Agent(),
    lookup: pinned,
    headers: { "Accept": "*/*", "User-Agent": navigator.userAgent, ...Object.fromEntries(new Headers(headers)) },
    signal: signal ?? undefined,
  };
  return new Promise((resolve, reject) => client.get(url, options, resolve).on("error", reject));
}

function responseOf(message: IncomingMessage, url: URL): Response {
  const status = message.statusCode ?? 0;
  const chunks = message[Symbol.asyncIterator]();
  const body = new ReadableStream<Uint8Array>({
    async pull(controller): Promise<void> {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel: () => void message.destroy(),
  });
  try {
    const headers = Object.entries(message.headers).map(([name, value]) => [name, String(value)]);
    const response = new Response(BODILESS.includes(status) ? null : body, { status, headers });
    return Object.defineProperty(response, "url", { value: url.href });
  } catch (error) {
    message.destroy();
    throw error;
  }
}

/** GETs from public addresses only, and from the origins of `trusted`. Every redirect is checked anew. */
export function publicFetch(...trusted: string[]): Fetch {
  return followingRedirects(async (link, init) => {
    const url = new URL(link);
    const addresses = await addressesOf(url, trusted.map((site) => new URL(site).origin));
    return responseOf(await get(url, addresses, init), url);
  });
}
