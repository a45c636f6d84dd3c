export * from "../../../studio/downloads/pull.ts";
export type { Plan, PullOptions } from "../../../studio/downloads/plan.ts";
