import type { Config } from "../config.ts";
import { EaselError } from "../lib/errors.ts";
import { installCudaProvider } from "../pipelines/onnx/cuda.ts";
import { CUDA_NEEDS } from "../pipelines/onnx/cuda-needs.ts";
import { probeInChild } from "../studio/jobs/probes.ts";
import { downloadMeter, showWait } from "./meter.ts";

export async function setupCuda({ feed }: Config): Promise<void> {
  if (Deno.build.os !== "linux" || Deno.build.arch !== "x86_64") {
    throw new EaselError(
      "ONNX Runtime ships CUDA for x86-64 Linux only. Here, NVIDIA GPUs work through DirectML or WebGPU, with no set-up",
    );
  }
  if ((await probeInChild("cuda")).works) return console.log("CUDA already works.");
  console.log("Downloading ONNX Runtime's CUDA libraries (MIT licence, a few hundred megabytes)");
  console.log(`They need ${CUDA_NEEDS}, which this does not install.`);
  {
    using onProgress = downloadMeter();
    await installCudaProvider({ feed, onProgress, onWait: showWait });
  }
  const probe = await probeInChild("cuda");
  if (!probe.works) throw new EaselError(`The libraries are installed, but CUDA does not work yet. ${probe.reason}`);
  console.log("CUDA works. Restart Easel to use it.");
}
