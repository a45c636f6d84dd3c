export { FormChange as ModelChange } from "../../views/tab-page.tsx";
export { Txt2imgForm } from "../../views/text-form.tsx";
