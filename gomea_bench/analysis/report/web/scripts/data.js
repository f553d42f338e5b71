// The study as Python has packed it (see data.py). A table is unpacked when it is first needed.
"use strict";

const study = JSON.parse(document.getElementById("content").textContent);
const looks = new Map(study.algorithms.map((name, place) => [name, study.looks[place]]));
const unpackedTables = new Map();

function decompress(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

async function unpack(packed) {
  const numbers = new Float64Array(await decompress(packed.numbers).arrayBuffer());
  const labels = await decompress(packed.labels).json();
  const count = numbers.length / packed.columns.length;
  const rows = Array.from({ length: count }, () => ({}));
  packed.columns.forEach((column, place) => {
    const names = labels[column];
    for (let i = 0; i < count; i++) {
      const number = numbers[place * count + i];
      rows[i][column] = names ? (names[number] ?? null) : number;
    }
  });
  return rows;
}

/** A promise of a table's rows, each an object with a property for each column. */
function rowsOf(name) {
  if (!unpackedTables.has(name)) unpackedTables.set(name, unpack(study.tables[name]));
  return unpackedTables.get(name);
}

/** A map from each key to its rows, in the order in which the keys first occur. */
function groupRows(rows, keyOf) {
  const groups = new Map();
  for (const row of rows) {
    const key = keyOf(row);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(row);
  }
  return groups;
}

function inProblemOrder(rows) {
  const groups = groupRows(rows, (row) => row.problem);
  return [undefined, ...study.problems].flatMap((problem) => groups.get(problem) ?? []);
}
