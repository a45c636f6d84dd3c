export { type Machine as Workshop, openMachine as openWorkshop } from "../../studio/studio.ts";
export * from "../../studio/studio.ts";
