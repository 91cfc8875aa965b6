/** A multiple of 3, so that the pieces of base64 can be joined, and few enough for the arguments of one call. */
const BYTES_PER_PIECE = 3 * 4096;

/** @param {ArrayBufferLike | ArrayBufferView} data */
function base64Of(data) {
  const bytes = ArrayBuffer.isView(data)
    ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength)
    : new Uint8Array(data);
  if ("toBase64" in bytes && typeof bytes.toBase64 === "function") return bytes.toBase64();
  let text = "";
  for (let start = 0; start < bytes.length; start += BYTES_PER_PIECE)
    text += btoa(Reflect.apply(String.fromCharCode, null, bytes.subarray(start, start + BYTES_PER_PIECE)));
  return text;
}

/**
 * Unlike `instanceof`, this also knows the objects of another frame.
 * @param {object} value
 */
const classOf = (value) => Object.prototype.toString.call(value).slice("[object ".length, -1);

/**
 * JSON with all bytes in base64. The value is read at once, but the text is a promise if it holds a Blob.
 * @param {unknown} root
 * @param {(name: string, value: unknown) => void} check Sees every other value, and may throw.
 * @returns {string | Promise<string>}
 */
export function jsonWithBytes(root, check) {
  /** @type {Blob[]} */
  const blobs = [];
  let marker = "";
  const text = JSON.stringify(root, function (name, value) {
    // A Buffer of Node.js has been through its toJSON() by now.
    const given = ArrayBuffer.isView(this[name]) ? this[name] : value;
    const kind = typeof given === "object" ? classOf(given) : "";
    if (ArrayBuffer.isView(given) || kind === "ArrayBuffer" || kind === "SharedArrayBuffer") return base64Of(given);
    if (kind !== "Blob" && kind !== "File") return (check(name, value), value);
    blobs.push(given);
    return (marker ||= `blob-${crypto.getRandomValues(new Uint32Array(4)).join("-")}`);
  });
  if (blobs.length === 0) return text;
  return Promise.all(blobs.map(async (blob) => base64Of(await blob.arrayBuffer()))).then((contents) => {
    let next = 0;
    return text.replaceAll(marker, () => contents[next++]);
  });
}
