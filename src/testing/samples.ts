import {createCipheriv} from 'node:crypto'

/** Names that break careless quoting, escaping, parsing or normalising. */
export const ODD_NAMES = [
  'two  spaces',
  ' leading space',
  'trailing space ',
  'trailing dot.',
  '.hidden',
  '..dots',
  '-l',
  '~tilde',
  '100%',
  'a%20b%2Fc',
  'a+b&c=d;e',
  'a&amp;b',
  'what?',
  '#hash',
  'star*',
  '[a-z]',
  '$(echo) `x`',
  'it\'s "quoted"',
  '<tag>',
  'a -> b',
  'c:colon',
  'back\\slash',
  'tab\there',
  'line\nbreak',
  '007',
  '1e3',
  'true',
  '__proto__',
  '7 Feb 02 2021 x',
  'caf\u00e9',
  'nai\u0308ve',
  '日本語',
  '😀',
  'long'.repeat(50),
]

/** Bytes that do not compress, and are the same in every run. */
export function noise(size: number): Buffer {
  return createCipheriv('aes-128-ctr', Buffer.alloc(16), Buffer.alloc(16)).update(Buffer.alloc(size))
}

export const LARGE = Buffer.from(noise(750_000).toString('base64'))

export function contentsFor(lacks: readonly string[]): Record<string, Buffer> {
  const everyByte = Buffer.from(Array.from({length: 256}, (_, byte) => byte))
  return {
    'empty.bin': Buffer.alloc(0),
    'line-ends.txt': Buffer.from('unix\ndos\r\nmac\rend\x1a'),
    'large.bin': LARGE,
    ...(!lacks.includes('binary-content') && {'every-byte.bin': everyByte}),
  }
}

export async function* chunksOf(content: string | Uint8Array): AsyncIterable<Uint8Array> {
  const bytes = Buffer.from(content)
  for (let at = 0; at < bytes.length; at += 50_000) yield bytes.subarray(at, at + 50_000)
}
