// Undoes packing.py. A part is unpacked when it is first shown.

const byId = (id) => document.getElementById(id);

async function gunzip(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

const unpackText = async (id) => new TextDecoder().decode(await gunzip(byId(id).textContent));

function numbersFrom(planes) {
  const [length, bytes] = [planes.length / 4, new Uint8Array(planes.length)];
  for (let plane = 0; plane < 4; plane++) {
    for (let i = 0; i < length; i++) bytes[4 * i + plane] = planes[plane * length + i];
  }
  return new Float32Array(bytes.buffer);
}

// In a folder, each part is a script that calls this. Unlike a fetch, that also works from a disk.
const awaitedParts = new Map();
const receivePart = (number, text) => awaitedParts.get(number)(text);

function packedPart(number) {
  const holder = byId(`part-${number}`);
  if (!holder.dataset.file) return Promise.resolve(holder.textContent);
  return new Promise((resolve, reject) => {
    awaitedParts.set(number, resolve);
    const onerror = () => reject(new Error(`${holder.dataset.file} did not load. It belongs beside this page.`));
    document.head.append(Object.assign(document.createElement("script"), { src: holder.dataset.file, onerror }));
  });
}

const unpackedParts = new Map();
function part(number) {
  if (!unpackedParts.has(number)) unpackedParts.set(number, packedPart(number).then(gunzip).then(numbersFrom));
  return unpackedParts.get(number);
}

// A part that holds one column after the other, as an object for each row.
async function records(number, names) {
  const numbers = number === null ? [] : await part(number);
  const length = numbers.length / names.length;
  return Array.from({ length }, (_, row) => {
    const record = {};
    names.forEach((name, at) => (record[name] = numbers[at * length + row]));
    return record;
  });
}

// Each forecast's task, model and scores. This also fills in the codes of the target's tasks.
async function unpackScores(target, scale) {
  for (const column of [...Object.values(target.tasks), ...target.sets]) column.codes ??= Int32Array.from(await part(column.part));
  const [task, model, ...values] = await Promise.all(scale.parts.map(part));
  return { task: new Int32Array(task), model: new Int32Array(model), values };
}

const runScript = (source) => document.head.append(Object.assign(document.createElement("script"), { textContent: source }));
