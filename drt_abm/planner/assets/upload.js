// These functions send the files that were picked or dropped to the workspace.

/** @import { About, LocalFile } from "./types.js" */

/** @param {string} path */
const isHidden = (path) => path.split("/").some((part) => part.startsWith(".") || part === "__MACOSX");

/**
 * Add the files of a dropped file or folder to `found`, until there are more than `most`.
 * @param {FileSystemEntry} entry
 * @param {LocalFile[]} found
 * @param {number} most
 */
async function filesUnder(entry, found, most) {
  // Chromium has no global names for the two kinds of entry, so `instanceof` cannot tell them apart.
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => /** @type {FileSystemFileEntry} */ (entry).file(resolve, reject));
    found.push({ path: entry.fullPath.slice(1), file });
    return;
  }
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  while (found.length <= most) {
    /** @type {FileSystemEntry[]} */
    const batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!batch.length) return;
    for (const inner of batch) if (!isHidden(inner.name)) await filesUnder(inner, found, most);
  }
}

/**
 * @param {DataTransfer} transfer
 * @param {number} most
 */
export async function droppedFiles(transfer, most) {
  const items = [...transfer.items].filter((item) => item.kind === "file");
  /** @type {LocalFile[]} */
  const found = [];
  // A drop can be read only until the first wait.
  for (const { entry, file } of items.map((item) => ({ entry: item.webkitGetAsEntry(), file: item.getAsFile() }))) {
    if (entry) await filesUnder(entry, found, most);
    else if (file) found.push({ path: file.name, file });
  }
  return found;
}

/** @param {HTMLInputElement} input */
export function pickedFiles(input) {
  const found = [...(input.files ?? [])].map((file) => ({ path: file.webkitRelativePath || file.name, file }));
  input.value = "";
  return found;
}

/**
 * Send files to the workspace, and return a message for each that did not arrive.
 * @param {LocalFile[]} files
 * @param {About} limits
 * @param {(words: string) => void} onProgress
 */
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
