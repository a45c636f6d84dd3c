export * from "../../pipelines/request/comparison/checks.ts";
export { passesOfEach, stepsOfEach } from "../../studio/jobs/progress.ts";
