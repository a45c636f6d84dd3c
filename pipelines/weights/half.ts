/** Kept here because the runtime's module deletes the global. */
export const HalfArray = Float16Array;
