import { type Conditioning, readPrompt } from "../../../pipelines/families/sd/conditioning.ts";
import type { ClipTokenizer } from "../../../pipelines/families/sd/tokenizer.ts";
import type { Session } from "../../../pipelines/onnx/session.ts";

export * from "../../../pipelines/families/sd/conditioning.ts";

export async function encodePrompt(
  prompt: string,
  tokenizer: ClipTokenizer,
  textEncoder: Session,
): Promise<Conditioning> {
  return (await readPrompt(prompt, [{ tokenizer, textEncoder }])).chunks;
}
