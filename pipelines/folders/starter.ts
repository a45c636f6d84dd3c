import { fileURLToPath } from "node:url";

export const STARTER_ID = "starter";
export const STARTER_FOLDER = fileURLToPath(new URL("../models/starter", import.meta.url));
export const STARTER_UPSCALER_FOLDER = fileURLToPath(new URL("../models/starter-upscaler", import.meta.url));
