// The one place that loads onnxruntime-node. Only child processes import it, so the server never blocks or crashes.

/** The addon cannot read a Float16Array, and the runtime takes Uint16Array only while that global is absent. */
export const HalfArray = Float16Array;
Reflect.deleteProperty(globalThis, "Float16Array");

// The runtime reports usage to its maker unless told not to.
Deno.env.set("ORT_DISABLE_TELEMETRY", "1");

export const ort = await import("onnxruntime-node");

// Failures arrive as exceptions; the log would only repeat them among harmless warnings.
ort.env.logLevel = "fatal";
export const QUIET = { logSeverityLevel: 4 } as const;
