import {createHash, randomUUID} from 'node:crypto'

/** Gives the Authorization header of one request. */
export type Authorize = (method: string, target: string) => string

const DIGEST_HASHES: Record<string, string> = {MD5: 'md5', 'SHA-256': 'sha256'}

/** Answers the server's WWW-Authenticate headers: with Digest if it offers that, and otherwise with Basic. */
export function answerChallenges(challenges: string[], user: string, password: string): Authorize {
  for (const challenge of challenges.filter((text) => /^digest\s/i.test(text))) {
    const pairs = challenge.matchAll(/(\w+)=(?:"((?:[^"\\]|\\.)*)"|([^\s,]+))/g)
    const fields = Object.fromEntries(
      Array.from(pairs, ([, key, quoted, bare]) => [key!.toLowerCase(), quoted ?? bare]),
    )
    const hash = DIGEST_HASHES[fields.algorithm?.toUpperCase() ?? 'MD5']
    if (hash) return digest(hash, fields, user, password)
  }
  const basic = `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`
  return () => basic
}

/** RFC 7616, with qop=auth. */
function digest(hash: string, fields: Partial<Record<string, string>>, user: string, password: string): Authorize {
  const {realm, nonce, opaque, qop, algorithm = 'MD5'} = fields
  const sum = (...parts: unknown[]) => createHash(hash).update(parts.join(':')).digest('hex')
  const username = Buffer.from(user.replace(/["\\]/g, '\\$&')).toString('latin1')
  let count = 0
  return (method, uri) => {
    const nc = (++count).toString(16).padStart(8, '0')
    const cnonce = randomUUID()
    const response = sum(sum(user, realm, password), nonce, ...(qop ? [nc, cnonce, 'auth'] : []), sum(method, uri))
    const quoted = Object.entries({username, realm, nonce, uri, response, opaque})
      .filter(([, value]) => value !== undefined)
      .map(([key, value]) => `${key}="${value}"`)
    return `Digest ${quoted.join(', ')}, algorithm=${algorithm}${qop ? `, qop=auth, nc=${nc}, cnonce="${cnonce}"` : ''}`
  }
}
