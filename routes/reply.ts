import type { Context } from "hono";
import { accepts } from "hono/accepts";
import { HTTPException } from "hono/http-exception";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { BusyError, DiskFullError, OutageError } from "../lib/errors.ts";
import type { FieldErrors } from "../pipelines/request/field.ts";

export type Wanted = "fragment" | "page" | "picture" | "json";

const RETRY_SECONDS = 10;
const BY_TYPE: Record<string, Wanted> = { "application/json": "json", "text/html": "page", "image/png": "picture" };

/** What the caller wants back. Browsers ask for HTML by name, so one that takes anything is a program. */
export function wanted(c: Context): Wanted {
  c.header("Vary", "Accept, HX-Request");
  if (c.req.header("HX-Request")) return "fragment";
  const type = accepts(c, {
    header: "Accept",
    supports: Object.keys(BY_TYPE),
    default: "application/json",
    match: (offers, { default: fallback }) =>
      offers.filter(({ type, q }) => q > 0 && Object.hasOwn(BY_TYPE, type)).sort((a, b) => b.q - a.q)[0]?.type ??
        fallback,
  });
  return BY_TYPE[type];
}

export function wantsHtml(c: Context): boolean {
  return ["fragment", "page"].includes(wanted(c));
}

/** Also tells the caller when to come back, if that would help. */
export function statusOf(c: Context, error: Error): ContentfulStatusCode {
  if (error instanceof DiskFullError) return 507;
  const usual = error instanceof BusyError ? 429 : error instanceof OutageError ? 503 : 500;
  const status = error instanceof HTTPException ? error.status : usual;
  if ((status === 429 || status === 503) && !c.res.headers.has("Retry-After")) {
    c.header("Retry-After", String(RETRY_SECONDS));
  }
  return status;
}

export const inOneLine = (errors: FieldErrors): string =>
  Object.entries(errors).map(([field, message]) => `${field}: ${message}`).join(". ");

export function refuseAsJson(c: Context, errors: FieldErrors): Response {
  return c.json({ error: inOneLine(errors), fields: errors }, 422);
}

/** Each protocol gives it its own status and shape. */
export class Refusal extends Error {
  constructor(readonly fields: FieldErrors) {
    super(inOneLine(fields));
  }
}
