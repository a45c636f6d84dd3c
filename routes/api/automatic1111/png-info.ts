import type { Context } from "hono";
import { INFOTEXT_KEYWORD, parseInfotext } from "../../../pipelines/image/infotext.ts";
import { readPngTexts } from "../../../pipelines/image/png-text.ts";
import { readFields } from "../../body.ts";
import { bytesOf, takePicture } from "../pictures.ts";
import { Translation } from "../translation.ts";

export async function pngInfo(c: Context): Promise<Response> {
  const request = new Translation(await readFields(c, ["image"]));
  if (!await takePicture(request, "image")) throw request.refusal({ image: "Needs a picture in base64" });
  const { [INFOTEXT_KEYWORD]: info = "", ...items } = Object.fromEntries(readPngTexts(bytesOf(request.take("image"))));
  const { prompt, negativePrompt, settings } = parseInfotext(info);
  const pairs = [...settings].flatMap(([key, value]) =>
    /^\d+x\d+$/.test(value) ? value.split("x").map((side, i) => [`${key}-${i + 1}`, side]) : [[key, value]]
  );
  return c.json({
    info,
    items,
    parameters: { ...Object.fromEntries(pairs), "Prompt": prompt, "Negative prompt": negativePrompt },
  });
}
