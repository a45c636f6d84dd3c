import assert from "node:assert/strict";
import { DeviceMemoryError } from "../../../lib/errors.ts";
import { explainFailure } from "../../../pipelines/onnx/failures.ts";

const explained = (message, platform) => explainFailure(new Error(message), "UNet", "unet.onnx", platform);

Deno.test("each platform's ways of running out of memory are known", () => {
  for (
    const [platform, message] of [
      ["cuda", "Failed to allocate memory for requested buffer of size 8589934592"],
      ["cuda", "CUBLAS failure 3: CUBLAS_STATUS_ALLOC_FAILED ; GPU=0"],
      ["cuda", "Available memory of 0 is smaller than requested bytes of 256"],
      [
        "directml",
        "Exception(3) tid(5a68) 8007000E Für diesen Vorgang sind nicht genügend Speicherressourcen verfügbar.",
      ],
      ["directml", "Exception(2) tid(4f0) 887A0005 The GPU device instance has been suspended"],
      ["directml", "887A0006 The GPU will not respond to more commands"],
      ["webgpu", "[Invalid Buffer (unlabeled)] is invalid due to a previous error."],
      ["webgpu", "Too many storage buffers in shader. Current: 18, Max is 12"],
    ]
  ) assert.ok(explained(message, platform) instanceof DeviceMemoryError, message);
});

Deno.test("another failure is not taken for that, and does not name the machine", () => {
  const error = explained(
    "CUDA failure 209: no kernel image is available ; GPU=0 ; hostname=annas-pc ; file=a.cu",
    "cuda",
  );
  assert.ok(!(error instanceof DeviceMemoryError));
  assert.match(error.message, /no kernel image is available ; GPU=0 ; file/);
});
