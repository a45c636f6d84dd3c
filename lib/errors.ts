/** A failure whose message is written for the user: it names the cause and the way out. */
export class EaselError extends Error {}

/** The runtime could not load or run a graph. Another platform might. */
export class PlatformError extends EaselError {}

/** The device ran out of memory, or gave up on work that was too large. */
export class DeviceMemoryError extends PlatformError {}

/** The system has reset the device. */
export class DeviceLostError extends DeviceMemoryError {}

/** A network gave NaN or infinite values. */
export class OverflowError extends PlatformError {}

/** The runner process died while it had a job. */
export class CrashError extends EaselError {}

/** The server has as many jobs as it takes. The same request can succeed later. */
export class BusyError extends EaselError {}

/** Something could not be stored or fetched, through no fault of the job. */
export class StorageError extends EaselError {}

/** There is no room for a file. The same request can succeed once there is. */
export class DiskFullError extends StorageError {}

/** A cluster's database or bucket does not serve. The same request can succeed once it does. */
export class OutageError extends StorageError {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A system error's cause without the server's paths, which follow its first colon. */
export function briefCause(error: unknown): string {
  return messageOf(error).split(":")[0];
}
