// Undoes packing.py.

async function gunzip(base64) {
  const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function numbersFrom(planes, isFloat) {
  const [length, bytes] = [planes.length / 4, new Uint8Array(planes.length)];
  for (let plane = 0; plane < 4; plane++) {
    for (let i = 0; i < length; i++) bytes[4 * i + plane] = planes[plane * length + i];
  }
  return new (isFloat ? Float32Array : Int32Array)(bytes.buffer);
}

async function unpackData(text) {
  const parts = await Promise.all(text.split(" ").map(gunzip));
  return JSON.parse(new TextDecoder().decode(parts[0]), (_, node) =>
    node?.part ? numbersFrom(parts[node.part], node.isFloat) : node,
  );
}

async function runLibrary(text) {
  const script = document.createElement("script");
  script.textContent = new TextDecoder().decode(await gunzip(text));
  document.head.append(script);
}
