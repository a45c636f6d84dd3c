export { type Subgraph as Twin, SubgraphBuilder as Sketch } from "../../../pipelines/onnx/subgraph.ts";
export * from "../../../pipelines/onnx/subgraph.ts";
