import { Hono } from "hono";
import { ApiPage } from "../../views/api-page.tsx";
import { openApiDocument } from "../openapi.ts";
import { showPage } from "./page.tsx";

export function referenceRoutes(): Hono {
  return new Hono()
    .get("/openapi.json", (c) => c.json(openApiDocument()))
    .get("/docs", (c) => showPage(c, <ApiPage />));
}
