export { parsePrompt, type Run } from "../../../pipelines/diffusion/prompts/weights.ts";
export { syntaxNotes } from "../../../pipelines/diffusion/prompts/notes.ts";
