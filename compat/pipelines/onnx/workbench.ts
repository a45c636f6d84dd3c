export { GraphProber as Workbench, type Tensors } from "../../../pipelines/onnx/graph-prober.ts";
