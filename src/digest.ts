import {createHash} from 'node:crypto'

/** A stable hexadecimal name for some JSON values. */
export function shortDigest(length: number, ...values: unknown[]): string {
  return createHash('sha256').update(JSON.stringify(values)).digest('hex').slice(0, length)
}

export async function contentDigest(content: AsyncIterable<Uint8Array>): Promise<string> {
  const hash = createHash('sha256')
  for await (const chunk of content) hash.update(chunk)
  return hash.digest('base64')
}
