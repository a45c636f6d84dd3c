// Upscalers and face models, from their makers' GitHub releases. Each entry becomes a folder of its name.

import type { CatalogueEntry, ReleaseFile } from "./catalogue-entry.ts";

type Entry = Omit<CatalogueEntry, "bytes" | "files">;

const withFiles = (entry: Entry, ...files: ReleaseFile[]): CatalogueEntry => ({
  ...entry,
  files,
  bytes: files.reduce((total, { size }) => total + size, 0),
});

function released(
  { repo, revision }: Pick<Entry, "repo" | "revision">,
  path: string,
  asset: string,
): Pick<ReleaseFile, "path" | "from"> {
  return { path, from: `${repo}/releases/download/${revision}/${asset}` };
}

const esrgan = (revision: string): Pick<Entry, "repo" | "revision" | "licence"> => ({
  repo: "xinntao/Real-ESRGAN",
  revision,
  licence: "BSD 3-Clause",
});
const FACEFUSION = { repo: "facefusion/facefusion-assets", revision: "models-3.0.0" };
const YUNET_SOURCE = { repo: "ShiqiYu/libfacedetection.train", revision: "0047ac24a" };

const YUNET: ReleaseFile = {
  path: "yunet.onnx",
  from: `${YUNET_SOURCE.repo}/raw/${YUNET_SOURCE.revision}/onnx/yunet_s_640_640.onnx`,
  size: 232_589,
  sha256: "8f2383e4dd3cfbb4553ea8718107fc0423210dc964f9f4280604804ed2552fa4",
};

export const ENHANCER_CATALOGUE: CatalogueEntry[] = [
  withFiles({
    name: "realesr-general-x4v3",
    title: "Real-ESRGAN general, ×4",
    summary: "Small and quick, for any picture. It comes with its twin, so Denoise works.",
    ...esrgan("v0.2.5.0"),
  }, {
    ...released(esrgan("v0.2.5.0"), "realesr-general-x4v3.pth", "realesr-general-x4v3.pth"),
    size: 4_885_111,
    sha256: "8dc7edb9ac80ccdc30c3a5dca6616509367f05fbc184ad95b731f05bece96292",
  }, {
    ...released(esrgan("v0.2.5.0"), "realesr-general-wdn-x4v3.pth", "realesr-general-wdn-x4v3.pth"),
    size: 4_885_111,
    sha256: "1641f8c4464b9f097c9fdda5589273713f67cf59f3d909e0bd688f0cee269dca",
  }),
  withFiles({
    name: "realesrgan-x4plus",
    title: "Real-ESRGAN, ×4",
    summary: "The large model, for photos. It is many times slower than the general one.",
    ...esrgan("v0.1.0"),
  }, {
    ...released(esrgan("v0.1.0"), "realesrgan-x4plus.pth", "RealESRGAN_x4plus.pth"),
    size: 67_040_989,
    sha256: "4fa0d38905f75ac06eb49a7951b426670021be3018265fd191d2125df9d682f1",
  }),
  withFiles({
    name: "realesrgan-x2plus",
    title: "Real-ESRGAN, ×2",
    summary: "The large model at twice the size, with a quarter of the work.",
    ...esrgan("v0.2.1"),
  }, {
    ...released(esrgan("v0.2.1"), "realesrgan-x2plus.pth", "RealESRGAN_x2plus.pth"),
    size: 67_061_725,
    sha256: "49fafd45f8fd7aa8d31ab2a22d14d91b536c34494a5cfe31eb5d89c2fa266abb",
  }),
  withFiles({
    name: "realesrgan-x4plus-anime",
    title: "Real-ESRGAN anime, ×4",
    summary: "For drawings and cartoons.",
    ...esrgan("v0.2.2.4"),
  }, {
    ...released(esrgan("v0.2.2.4"), "realesrgan-x4plus-anime.pth", "RealESRGAN_x4plus_anime_6B.pth"),
    size: 17_938_799,
    sha256: "f872d837d3c90ed2e05227bed711af5671a6fd1c9f7d7e91c911a61f155e99da",
  }),
  withFiles({
    name: "gfpgan-1.4",
    title: "GFPGAN 1.4",
    summary: "Restores faces. It comes with the YuNet detector.",
    ...FACEFUSION,
    licence: "Apache-2.0, with exceptions for third-party parts",
  }, {
    ...released(FACEFUSION, "gfpgan-1.4.onnx", "gfpgan_1.4.onnx"),
    size: 340_299_087,
    sha256: "accc4757b26bdb89b32b4d3500d4f79c9dff97c1dd7c7104bf9dcb95e3311385",
  }, YUNET),
  withFiles({
    name: "codeformer",
    title: "CodeFormer",
    summary: "Restores faces, also badly damaged ones. It comes with the YuNet detector.",
    ...FACEFUSION,
    licence: "S-Lab License 1.0, non-commercial",
  }, {
    ...released(FACEFUSION, "codeformer.onnx", "codeformer.onnx"),
    size: 376_951_650,
    sha256: "21710e7ab61c82683576c428e9c1b6fe1ed419586b7b39e394c3449c294b550f",
  }, YUNET),
  withFiles({
    name: "yunet",
    title: "YuNet face detector",
    summary: "The detector alone, for a face model that you have already.",
    ...YUNET_SOURCE,
    licence: "Apache-2.0",
  }, YUNET),
];
