// The mask as a job would read it, in shades of grey, for the editor to lay over the source.

import type { Context } from "hono";
import { HTTPException } from "hono/http-exception";
import { fitting, scaled } from "../../pipelines/image/geometry.ts";
import { imageFromMask } from "../../pipelines/image/mask.ts";
import { encodePng } from "../../pipelines/image/png.ts";
import { THUMBNAIL_SIDE } from "../../pipelines/image/resample.ts";
import { inTurn } from "../../pipelines/request/uploads.ts";
import type { Studio } from "../../studio/studio.ts";

const LARGEST = { width: THUMBNAIL_SIDE, height: THUMBNAIL_SIDE };

export async function showMask(c: Context, { pictures }: Studio): Promise<Response> {
  const { source = "", mask } = c.req.query();
  if (!await pictures.find(source) || (mask && !await pictures.find(mask))) {
    throw new HTTPException(404, { message: "There is no such picture: source and mask take stored pictures' names" });
  }
  const size = await pictures.size(source);
  const shown = scaled(size, Math.min(fitting(size, LARGEST), 1));
  return inTurn(async () => {
    const marked = await pictures.marked({ source, mask }, shown);
    return c.body(new Uint8Array(await encodePng(imageFromMask(marked.mask))), 200, {
      "Content-Type": "image/png",
      "Cache-Control": "private, max-age=3600",
      ...(marked.note && { "Easel-Note": marked.note }),
    });
  });
}
