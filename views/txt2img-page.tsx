export { TabPage as Txt2imgPage } from "./tab-page.tsx";
