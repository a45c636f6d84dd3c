export * from "../../pipelines/request/comparison.ts";
export { passesOfEach, stepsOfEach } from "../../studio/jobs/progress.ts";
