import type { Context } from "hono";
import { INFOTEXT_KEYWORD } from "../../../pipelines/image/infotext.ts";
import { readSettings } from "../../../pipelines/request/import/read.ts";
import { readTexts } from "../../../pipelines/request/import/texts.ts";
import { readFields } from "../../body.ts";
import { bytesOf, takePicture } from "../pictures.ts";
import { Translation } from "../translation.ts";

export async function pngInfo(c: Context): Promise<Response> {
  const request = new Translation(await readFields(c, ["image"]));
  if (!await takePicture(request, "image")) throw request.refusal({ image: "Needs a picture in base64" });
  const file = bytesOf(request.take("image"));
  const [texts, found] = [readTexts(file), await readSettings(file)];
  // Text that is not understood is handed on as it is, and is not called the prompt.
  const info = found?.text ?? texts.get(INFOTEXT_KEYWORD) ?? "";
  const items = Object.fromEntries(texts.entries().filter(([, text]) => text !== info));
  const { prompt = "", negativePrompt = "", settings = [] } = found?.infotext ?? {};
  const pairs = [...settings].flatMap(([key, value]) =>
    /^\d+x\d+$/.test(value) ? value.split("x").map((side, i) => [`${key}-${i + 1}`, side]) : [[key, value]]
  );
  return c.json({
    info,
    items,
    parameters: { ...Object.fromEntries(pairs), "Prompt": prompt, "Negative prompt": negativePrompt },
  });
}
