import type { Hono } from "hono";
import type { Studio } from "../../studio/studio.ts";
import { tabRoutes } from "./tab.tsx";

export const txt2imgRoutes = (studio: Studio): Hono => tabRoutes(studio, "txt2img");
