export { type Painter, preparePainter } from "../../pipelines/stages/painter.ts";
export { captionOf } from "../../pipelines/stages/caption.ts";
