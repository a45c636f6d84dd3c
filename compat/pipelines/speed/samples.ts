export { latentSample } from "../../../pipelines/families/sample-latent.ts";
export { feedsOf } from "../../../pipelines/engine/sample-inputs.ts";
