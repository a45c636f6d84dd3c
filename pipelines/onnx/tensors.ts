import type { Tensor } from "onnxruntime-node";
import { EaselError } from "../../lib/errors.ts";
import { HalfArray, ort } from "./runtime.ts";

export type { Tensor };

/** Numbers as a tensor of the type that a graph asks for. */
export function toTensor(type: string, values: Float32Array, shape: number[]): Tensor {
  switch (type) {
    case "float32":
      return new ort.Tensor(type, values, shape);
    case "float64":
      return new ort.Tensor(type, new Float64Array(values), shape);
    case "float16":
      return new ort.Tensor(type, new Uint16Array(new HalfArray(values).buffer), shape);
    // Fractions are cut off, as diffusers' ONNX pipeline does to timesteps.
    case "int32":
      return new ort.Tensor(type, new Int32Array(values), shape);
    case "int64":
      return new ort.Tensor(type, BigInt64Array.from(values, (value) => BigInt(Math.trunc(value))), shape);
    default:
      throw new EaselError(`Cannot feed an input of type ${type}: use a float32 or float16 export of the model`);
  }
}

export function fromTensor({ type, data }: Tensor): Float32Array {
  if (data instanceof Float32Array) return data;
  if (data instanceof Float64Array) return new Float32Array(data);
  if (type === "float16" && data instanceof Uint16Array) {
    return new Float32Array(new HalfArray(data.buffer, data.byteOffset, data.length));
  }
  throw new EaselError(`Cannot read an output of type ${type}: use a float32 or float16 export of the model`);
}

/** The size of the difference, as a share of the size of what was expected. */
export function relativeError(actual: Tensor, expected: Tensor): number {
  const [a, b] = [fromTensor(actual), fromTensor(expected)];
  const miss = b.reduce((total, value, i) => total + (value - a[i]) ** 2, 0);
  return a.length === b.length ? Math.sqrt(miss / b.reduce((total, value) => total + value ** 2, 1e-20)) : Infinity;
}
