// The cameras that were added in the console, as YAML for a config file.

import { request } from "../api.js";
import { report } from "../console/toast.js";
import { copyButton } from "../console/widgets.js";
import { h } from "../dom.js";
import { saveFile } from "../save.js";
import { createForm, openDialog } from "./dialog.js";

export async function exportCameras() {
  const text = await request("api/v1/cameras.yaml")
    .then((reply) => reply.text())
    .catch(report);
  if (text === undefined) return;
  const yaml = h("pre", { tabindex: 0 }, text);
  const download = async () => saveFile("cameras.yaml", new Blob([text], { type: "application/yaml" }));
  const form = createForm(
    { verb: "Download", busy: "Download", submit: download },
    [
      h(
        "p",
        {},
        "These are the cameras that were added here, ready for a config file. Their passwords are left out.",
      ),
      h("div", { class: "snippet" }, yaml, copyButton("Copy the YAML", yaml)),
    ],
    [],
  );
  openDialog("export-yaml", "Export YAML").show(form.element);
}
