// An error, in the shape that the caller expects.

import type { Context } from "hono";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { ErrorPage } from "../../views/error-page.tsx";
import { automatic1111Failure } from "../api/automatic1111/routes.ts";
import { onnxWebFailure } from "../api/onnx-web/routes.ts";
import { openAiFailure } from "../api/openai.ts";
import { showPage } from "../pages/page.tsx";
import { wanted } from "../reply.ts";

/** A guard refuses a request before the protocol's own routes see it. */
const PROTOCOLS = new Map([["api", onnxWebFailure], ["sdapi", automatic1111Failure], ["v1", openAiFailure]]);

export function failure(c: Context, status: ContentfulStatusCode, message: string): Response | Promise<Response> {
  const protocolFailure = PROTOCOLS.get(c.req.path.split("/")[1]);
  if (protocolFailure) return protocolFailure(c, { status, message, fields: {} });
  switch (wanted(c)) {
    case "page":
      return showPage(c, <ErrorPage message={message} />, status);
    case "fragment":
      return c.html(<span>{message}</span>, status, {
        "HX-Retarget": "#alert",
        "HX-Reswap": "innerHTML",
        "HX-Reselect": "span",
      });
    default:
      return c.json({ error: message }, status);
  }
}
