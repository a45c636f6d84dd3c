// Generation data that is pasted into the prompt fills the form. The server decides whether it is any.

const MAY_BE_SETTINGS = /\b(steps|seed)"?\s*:|negative.prompt"?\s*:|"class_type"|"widgets_values"/i;

document.addEventListener("paste", ({ target, clipboardData }) => {
  const [text, form] = [clipboardData.getData("text/plain"), document.querySelector("#paste")];
  if (!form || target.id !== "prompt" || !MAY_BE_SETTINGS.test(text)) return;
  // The text goes into the box first, and so is there whatever the reply.
  setTimeout(() => {
    form.elements.pasted.value = text;
    form.dispatchEvent(new Event("pasted"));
  });
});
