import type { FC } from "hono/jsx";
import { DiffusionFields } from "./diffusion-fields.tsx";
import type { FormState } from "./fields.tsx";
import { JobForm } from "./job-form.tsx";

export const Txt2imgForm: FC<{ form: FormState }> = ({ form }) => (
  <JobForm form={form}>
    <DiffusionFields form={form} />
  </JobForm>
);
