// Sending the files that were picked or dropped to the workspace.

const isHidden = (path) => path.split("/").some((part) => part.startsWith(".") || part === "__MACOSX");

async function filesUnder(entry, found, most) {
  if (entry.isFile) {
    found.push({ path: entry.fullPath.slice(1), file: await new Promise((...ends) => entry.file(...ends)) });
    return;
  }
  const reader = entry.createReader();
  for (let some; found.length <= most && (some = await new Promise((...ends) => reader.readEntries(...ends))).length;) {
    for (const inner of some) if (!isHidden(inner.name)) await filesUnder(inner, found, most);
  }
}

export async function droppedFiles(transfer, most) {
  const items = [...transfer.items].filter((item) => item.kind === "file");
  const found = [];
  // A drop can be read only until the first wait.
  for (const [entry, file] of items.map((item) => [item.webkitGetAsEntry(), item.getAsFile()])) {
    if (entry) await filesUnder(entry, found, most);
    else found.push({ path: file.name, file });
  }
  return found;
}

export function pickedFiles(input) {
  const found = [...input.files].map((file) => ({ path: file.webkitRelativePath || file.name, file }));
  input.value = "";
  return found;
}

/** Returns a message for each file that did not arrive. */
export async function sendFiles(files, limits, onProgress) {
  const wanted = files.filter(({ path }) => !isHidden(path));
  if (!wanted.length) return ["There is no file in that."];
  if (wanted.length > limits.most_files) {
    return [`That is over ${limits.most_files} files. Bring just those of your town.`];
  }
  const faults = [];
  for (const [at, { path, file }] of wanted.entries()) {
    onProgress(`Copying ${path} (${at + 1} of ${wanted.length})`);
    if (file.size > limits.most_bytes) {
      faults.push(`${path} ${limits.too_large}`);
      continue;
    }
    try {
      const response = await fetch(`/planner/upload?name=${encodeURIComponent(path)}`, { method: "PUT", body: file });
      if (!response.ok) faults.push(await response.text());
    } catch {
      faults.push(`${path} could not be copied. Check that you can open it, and that drt-abm is still running.`);
    }
  }
  return faults;
}
