import {createHash} from 'node:crypto'
import {gzipSync} from 'node:zlib'
import {expect, test} from 'vitest'
import {converter} from './support.js'

const toText = await converter({maxPageSize: 2 ** 20})
const failure = (code: string, message: RegExp) =>
  expect.objectContaining({code, message: expect.stringMatching(message)})
const noise = createHash('shake256', {outputLength: 4000}).digest()

test('unpacks a gzipped page, also one packed twice or in another encoding', () => {
  expect(toText(gzipSync('<p>é'))).toBe('é\n')
  expect(toText(gzipSync(gzipSync('<p>é')))).toBe('é\n')
  expect(toText(gzipSync(Buffer.from('\ufeff<p>é', 'utf16le')))).toBe('é\n')
})

test('reports a gzipped page that was cut off', () => {
  expect(() => toText(gzipSync('<p>some words').subarray(0, -10))).toThrow(failure('NOT_HTML', /damaged gzip/))
})

test.each([
  ['random bytes', noise],
  ['gzipped random bytes', gzipSync(noise)],
  ['zeros', Buffer.alloc(4096)],
  ['a PDF', Buffer.from('%PDF-1.4\n1 0 obj <</Type /Catalog>>')],
  ['a picture', Buffer.from('GIF89a and little else')],
])('reports %s as binary', (_what, content) => {
  expect(() => toText(content)).toThrow(failure('NOT_HTML', /binary/))
})

test('takes plain words, and a page padded with zeros, for pages', () => {
  expect(toText('only words\n')).toBe('only words\n')
  expect(toText(Buffer.concat([Buffer.from('<html>words'), Buffer.alloc(500)]))).toBe('words\n')
})

test('refuses a page over the limit, or one that unpacks past it', () => {
  expect(toText('a'.repeat(2 ** 20))).toHaveLength(2 ** 20 + 1)
  expect(() => toText('a'.repeat(2 ** 20 + 1))).toThrow(failure('TOO_LARGE', /is over the limit of 1 MiB/))
  const tenGigabytes = Buffer.concat(Array(10_240).fill(gzipSync(Buffer.alloc(2 ** 20, 'a'))))
  expect(() => toText(gzipSync(tenGigabytes))).toThrow(failure('TOO_LARGE', /unpacks to over/))
  expect(() => toText(gzipSync('a'.repeat(2 ** 20 + 1)))).toThrow(failure('TOO_LARGE', /unpacks to over/))
})
