import type { Context } from "hono";
import { HTTPException } from "hono/http-exception";
import { messageOf } from "../pipelines/errors.ts";
import { decodeText } from "../pipelines/text.ts";

const unreadable = (message: string): HTTPException => new HTTPException(400, { message });

function parseJson(text: string): Record<string, unknown> {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw unreadable(`Cannot read the body as JSON: ${messageOf(error)}`);
  }
  if (value && typeof value === "object" && !Array.isArray(value)) return { ...value };
  throw unreadable('The JSON body must be an object, such as {"prompt": "mountains at sunset"}');
}

async function parseMultipart(c: Context): Promise<Record<string, unknown>> {
  const form = await c.req.formData().catch(() =>
    Promise.reject(unreadable("Cannot read the multipart body: it is cut off or lacks its boundary"))
  );
  // `curl -F prompt=@file` sends text as a file.
  const entries = [...form].map(async (
    [name, value],
  ) => [name, typeof value === "string" ? value : decodeText(await value.bytes())]);
  return Object.fromEntries(await Promise.all(entries));
}

async function parseBody(c: Context): Promise<Record<string, unknown>> {
  const type = c.req.header("Content-Type")?.split(";")[0].trim().toLowerCase() ?? "";
  if (type === "multipart/form-data") return parseMultipart(c);
  const text = decodeText(new Uint8Array(await c.req.arrayBuffer())).trim();
  // `curl -d '{…}'` labels JSON as a form.
  if (text && (type.endsWith("json") || text.startsWith("{"))) return parseJson(text);
  if (!text || type === "application/x-www-form-urlencoded") return Object.fromEntries(new URLSearchParams(text));
  throw new HTTPException(415, {
    message: `Cannot read a body of type "${type}": send a URL-encoded form, a multipart form or JSON`,
  });
}

/** The fields of a POST: its query string, overridden by its body. */
export async function readFields(c: Context): Promise<Record<string, unknown>> {
  return { ...c.req.query(), ...await parseBody(c) };
}
