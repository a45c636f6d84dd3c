export { TabPage as Txt2imgPage } from "../../views/tab-page.tsx";
