export type { Style } from "../../../pipelines/families/part.ts";
export { floats, Net } from "../../../pipelines/families/sd/networks/net.ts";
