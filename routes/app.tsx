import { type Context, Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import { secureHeaders } from "hono/secure-headers";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { briefCause, EaselError } from "../pipelines/errors.ts";
import type { Studio } from "../pipelines/studio.ts";
import { ErrorPage } from "../views/error-page.tsx";
import { automatic1111Routes } from "./api/automatic1111/routes.ts";
import { onnxWebRoutes } from "./api/onnx-web/routes.ts";
import { openAiRoutes } from "./api/openai.ts";
import { eventRoutes } from "./events.tsx";
import { fileRoutes } from "./files.ts";
import { admitting } from "./guard.ts";
import { historyRoutes } from "./history.tsx";
import { jobRoutes } from "./jobs.tsx";
import { modelRoutes } from "./models.tsx";
import { showPage } from "./page.tsx";
import { pictureTabRoutes } from "./picture-tabs.tsx";
import { contentPolicy } from "./policy.ts";
import { referenceRoutes } from "./reference.tsx";
import { statusOf, wanted } from "./reply.ts";
import { settingsRoutes } from "./settings.tsx";
import { txt2imgRoutes } from "./txt2img.tsx";

function failure(c: Context, status: ContentfulStatusCode, message: string): Response | Promise<Response> {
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

/** `corsOrigins` are the other sites whose pages may use this server. */
export function createApp(studio: Studio, { corsOrigins = [] }: { corsOrigins?: string[] } = {}): Hono {
  return new Hono({ strict: false })
    .use(secureHeaders({
      // Under no-referrer a browser hides even its own origin from a form post.
      referrerPolicy: "same-origin",
      strictTransportSecurity: false,
      // An <img> does not say which site it is on.
      crossOriginResourcePolicy: corsOrigins.length ? "cross-origin" : "same-origin",
    }))
    .use(contentPolicy)
    .use(admitting(corsOrigins))
    .use(async (c, next) => {
      await next();
      // Going back to a stored page would show it without the jobs added since.
      if (!c.res.headers.has("Cache-Control")) c.header("Cache-Control", "no-store");
    })
    .get("/", (c) => c.redirect("/txt2img"))
    .get("/healthz", (c) => c.json({ status: "ok" }))
    .route("/", txt2imgRoutes(studio))
    .route("/", pictureTabRoutes(studio))
    .route("/", jobRoutes(studio))
    .route("/", historyRoutes(studio))
    .route("/", settingsRoutes(studio))
    .route("/", eventRoutes(studio))
    .route("/", modelRoutes(studio))
    .route("/", referenceRoutes())
    .route("/", onnxWebRoutes(studio))
    .route("/sdapi/v1", automatic1111Routes(studio))
    .route("/v1", openAiRoutes(studio))
    .route("/", fileRoutes(studio))
    .notFound((c) => failure(c, 404, `There is nothing at ${c.req.method} ${c.req.path}: start from /txt2img`))
    .onError((error, c) => {
      if (error instanceof HTTPException || error instanceof EaselError) {
        return failure(c, statusOf(c, error), error.message);
      }
      studio.log(`${c.req.method} ${c.req.path} failed: ${error.stack}`);
      return failure(
        c,
        500,
        `The server could not do that (${briefCause(error)}): its log has the details`,
      );
    });
}
