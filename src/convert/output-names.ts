import {decodeName, encodeName} from '../names.js'

/**
 * Each source path's path below DEST, in memory that all threads share. A copy of the maps for each thread would
 * cost more than the rest of a large run.
 */
export interface OutputNames {
  /** Records of key, NUL, output, NUL. */
  records: Uint8Array
  /** A hash table of record offsets plus one; zero is a free slot. */
  slots: Uint32Array
}

function keyOf(source: number, path: string): string {
  return `${source}/${path}\0`
}

function firstSlot(key: string, slots: Uint32Array): number {
  let hash = 0x811c9dc5
  for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x01000193)
  return (hash >>> 0) % slots.length
}

export function packOutputNames(outputs: readonly ReadonlyMap<string, string>[]): OutputNames {
  const eachRecord = (use: (key: string, record: Buffer) => void): void => {
    for (const [source, names] of outputs.entries()) {
      for (const [path, output] of names) use(keyOf(source, path), encodeName(`${keyOf(source, path)}${output}\0`))
    }
  }
  let length = 0
  eachRecord((_key, record) => (length += record.length))
  const count = outputs.reduce((sum, names) => sum + names.size, 0)
  const records = new Uint8Array(new SharedArrayBuffer(length))
  const slots = new Uint32Array(new SharedArrayBuffer((2 * count + 1) * Uint32Array.BYTES_PER_ELEMENT))
  let offset = 0
  eachRecord((key, record) => {
    let slot = firstSlot(key, slots)
    while (slots[slot] !== 0) slot = (slot + 1) % slots.length
    slots[slot] = offset + 1
    records.set(record, offset)
    offset += record.length
  })
  return {records, slots}
}

export function outputOf({records, slots}: OutputNames, source: number, path: string): string | undefined {
  const key = keyOf(source, path)
  const wanted = encodeName(key)
  for (let slot = firstSlot(key, slots); slots[slot] !== 0; slot = (slot + 1) % slots.length) {
    const start = slots[slot]! - 1
    const end = start + wanted.length
    if (wanted.equals(records.subarray(start, end))) {
      return decodeName(Buffer.from(records.subarray(end, records.indexOf(0, end))))
    }
  }
  return undefined
}
