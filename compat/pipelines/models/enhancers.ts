export * from "../../../pipelines/models/describe-enhancer.ts";
export const ENHANCER_FILE = /\.(safetensors|pth?|onnx)$/i;
