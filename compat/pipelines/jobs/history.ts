export * from "../../../studio/jobs/history.ts";
export type { Found, Listed, Mark, Marks, Search } from "../../../studio/jobs/contract.ts";
