import type { FC } from "hono/jsx";
import { adapterLines, choiceHint } from "../pipelines/onnx/adapters/text.ts";
import { PLATFORMS, type ProbeResult } from "../pipelines/onnx/platforms.ts";

const probeText = (probe: ProbeResult): string =>
  !probe.works ? probe.reason : probe.emulated ? "Works, but is emulated by the CPU, and slow" : "Works";

const Platform: FC<{ probe: ProbeResult }> = ({ probe }) => {
  const { label, caveat } = PLATFORMS[probe.id];
  const hint = probe.works && (caveat ?? choiceHint(probe));
  return (
    <div>
      <dt>{label}</dt>
      <dd>
        {probeText(probe)}
        {adapterLines(probe).map(({ text }) => <div key={text}>{text}</div>)}
        {hint && <div class="hint">{hint}.</div>}
      </dd>
    </div>
  );
};

/** Each platform's state, and its GPUs. */
export const Platforms: FC<{ probes: ProbeResult[] }> = ({ probes }) => (
  <dl class="panel stacked">{probes.map((probe) => <Platform key={probe.id} probe={probe} />)}</dl>
);
