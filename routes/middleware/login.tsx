import { Buffer } from "node:buffer";
import { type Context, Hono, type MiddlewareHandler } from "hono";
import { deleteCookie, getCookie, setCookie } from "hono/cookie";
import { HTTPException } from "hono/http-exception";
import { messageOf } from "../../lib/errors.ts";
import type { Log } from "../../studio/jobs/runner.ts";
import type { Logouts } from "../../studio/logouts.ts";
import { LoginPage } from "../../views/login-page.tsx";
import { at, site, withoutBase } from "../../views/site.ts";
import { readFields } from "../body.ts";
import { comingFrom, showPage } from "../pages/page.tsx";
import { statusOf, wanted } from "../reply.ts";
import { addressOf } from "./caller.ts";
import { cookieOptions } from "./client.ts";
import { PASS_SECONDS, type Secrets } from "./secrets.ts";

const PASS = "easel_login";
const BEARER = 'Bearer realm="Easel"';

/** From Basic or Bearer. Clients differ on how they encode a letter such as "é", so both readings are given. */
export function credentialsOf(c: Context): { user: string; spellings: string[] } | undefined {
  const [, scheme, value] = c.req.header("Authorization")?.match(/^(basic|bearer) +(.+)$/i) ?? [];
  if (!scheme) return;
  const basic = scheme.toLowerCase() === "basic";
  const bytes = Buffer.from(value, basic ? "base64" : "latin1");
  const colon = basic ? bytes.indexOf(":") : -1;
  const secret = bytes.subarray(colon + 1);
  return { user: bytes.toString("utf8", 0, colon + 1), spellings: [secret.toString(), secret.toString("latin1")] };
}

/** Only a path of this server, whatever was given. */
function destination(next: unknown): string {
  const url = typeof next === "string" ? URL.parse(next, "http://localhost") : null;
  return url && /^\/(?!log(in|out))\w/.test(url.pathname) ? url.pathname + url.search : "/txt2img";
}

function loginPage(c: Context, next: unknown, status: 200 | 401 | 429, error?: string): Promise<Response> {
  if (status === 401) c.header("WWW-Authenticate", BEARER);
  return showPage(c, <LoginPage next={destination(next)} error={error} />, status);
}

function refusalOf(c: Context, secrets: Secrets, spellings: string[], log: Log): HTTPException | undefined {
  const address = addressOf(c);
  const { right, wait } = secrets.check(spellings, address);
  if (right) return;
  if (wait) {
    c.header("Retry-After", String(wait));
    return new HTTPException(429, { message: `Too many wrong passwords: try again in ${wait} s` });
  }
  log(`Wrong password or token from ${address}`, { level: "warning", address });
  return new HTTPException(401, { message: "That is not the password or token" });
}

/** Lets through only a browser that has logged in, or a request that brings the secret. */
function requiring(secrets: Secrets, log: Log, logouts: Logouts): MiddlewareHandler {
  return async (c, next) => {
    const login = secrets.loginOf(getCookie(c, PASS));
    if (login && !await logouts.has(login)) return await next();
    const given = credentialsOf(c);
    const refusal = given && refusalOf(c, secrets, given.spellings, log);
    if (given && !refusal) return await next();
    if (wanted(c) === "page") {
      const page = c.req.method === "GET" ? new URL(c.req.url) : comingFrom(c);
      return loginPage(c, page && withoutBase(page.pathname) + page.search, 401);
    }
    // An offer of Basic would make a page's request for a picture open the browser's own dialog.
    c.header("WWW-Authenticate", c.req.header("Referer") ? BEARER : `Basic realm="Easel", charset="UTF-8", ${BEARER}`);
    throw refusal ?? new HTTPException(401, {
      message: wanted(c) === "fragment"
        ? "You are logged out: reload the page to log in"
        : 'This Easel needs its password or token: send "Authorization: Bearer …", or Basic with any user name',
    });
  };
}

function inMemory(): Logouts {
  const ended = new Set<string>();
  return { add: (login) => void ended.add(login), has: (login) => ended.has(login) };
}

/** Guards every route that is added after these. */
export function loginRoutes(secrets: Secrets, log: Log, logouts: Logouts = inMemory()): Hono {
  async function endLogin(c: Context): Promise<void> {
    const login = secrets.loginOf(getCookie(c, PASS));
    if (login) await logouts.add(login);
  }
  return new Hono()
    .get("/login", (c) => loginPage(c, c.req.query("next"), 200))
    .post("/login", async (c) => {
      const { password = "", next } = await readFields(c);
      const refusal = refusalOf(c, secrets, [String(password)], log);
      if (refusal) return loginPage(c, next, refusal.status === 429 ? 429 : 401, refusal.message);
      // The browser forgets the pass that this one replaces, and so could never end it.
      await endLogin(c).catch((error) => log(`Cannot end a login: ${messageOf(error)}`, { level: "warning" }));
      const secure = (c.req.header("Origin") ?? site().origin).startsWith("https:");
      setCookie(c, PASS, secrets.pass(), { ...cookieOptions(), maxAge: PASS_SECONDS, secure });
      return c.redirect(at(destination(next)), 303);
    })
    .post("/logout", async (c) => {
      deleteCookie(c, PASS, cookieOptions());
      await endLogin(c).catch((error) => {
        throw new HTTPException(statusOf(c, error), {
          message: "This browser is logged out, but a copy of its cookie would work until the password is changed. " +
            messageOf(error),
        });
      });
      return c.redirect(at("/login"), 303);
    })
    .use(requiring(secrets, log, logouts));
}
