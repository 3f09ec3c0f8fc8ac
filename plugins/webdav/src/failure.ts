import {STATUS_CODES as STATUS_TEXTS} from 'node:http'
import type {ErrorCode} from 'treeferry'

interface Details {
  transient?: boolean
  hint?: string
  /** The server's refusal, if that is what failed. */
  status?: number
}

/** treeferry knows an error by its `code`, `transient` and `hint`. */
export class Failure extends Error {
  readonly transient?: boolean
  readonly hint?: string
  readonly status?: number

  constructor(
    readonly code: ErrorCode,
    message: string,
    details: Details = {},
  ) {
    super(message)
    this.transient = details.transient
    this.hint = details.hint
    this.status = details.status
  }
}

export const ADDRESS_HINT = 'Check that the URL is that of a WebDAV share.'

const REFUSALS: Record<number, [ErrorCode, Details?]> = {
  401: ['LOGIN_FAILED', {hint: 'Put the user in the URL, and the password in TREEFERRY_PASSWORD or ~/.netrc.'}],
  403: ['DENIED'],
  404: ['NOT_FOUND'],
  405: ['UNSUPPORTED', {hint: ADDRESS_HINT}],
  408: ['TIMEOUT', {transient: true}],
  409: ['IN_THE_WAY'],
  410: ['NOT_FOUND'],
  411: ['UNSUPPORTED'],
  413: ['TOO_LARGE'],
  414: ['LIMIT'],
  423: ['LOCKED', {transient: true}],
  429: ['LIMIT', {transient: true, hint: 'Lower --connections.'}],
  501: ['UNSUPPORTED', {hint: ADDRESS_HINT}],
  507: ['NO_SPACE'],
}
const BAD_CERTIFICATE = /CERT|SELF_SIGNED|UNABLE_TO_(GET|VERIFY)|INVALID_(CA|PURPOSE)/

export function refusal(method: string, status: number): Failure {
  const [code, details] = REFUSALS[status] ?? ['IO', {transient: status >= 500}]
  const message = `the server answered ${method} with ${status} ${STATUS_TEXTS[status] ?? ''}`.trim()
  return new Failure(code, status === 401 ? `the login failed: ${message}` : message, {...details, status})
}

export function hasStatus(error: unknown, ...statuses: number[]): boolean {
  return error instanceof Failure && statuses.includes(error.status ?? 0)
}

/** Leaves system errors as they are, since treeferry knows their codes. */
export function networkFailure(thrown: unknown): unknown {
  const code = String((thrown as NodeJS.ErrnoException).code)
  if (BAD_CERTIFICATE.test(code)) {
    const hint = 'Name the certificate to trust with --ca, or accept any with --insecure.'
    return new Failure('UNTRUSTED', `the server's certificate is not trusted (${code})`, {hint})
  }
  if (code === 'EPROTO' || code.startsWith('ERR_SSL')) {
    return new Failure('UNREACHABLE', 'the TLS handshake failed', {hint: 'For a server without TLS, use dav://.'})
  }
  if (/^UND_ERR_.*TIMEOUT$/.test(code)) {
    const hint = 'Raise --timeout if the server is slow.'
    return new Failure('TIMEOUT', 'the server stayed silent', {transient: true, hint})
  }
  if (code === 'UND_ERR_SOCKET' || code === 'UND_ERR_RES_CONTENT_LENGTH_MISMATCH') {
    return new Failure('CONNECTION_LOST', 'the server closed the connection', {transient: true})
  }
  if (code === 'UND_ERR_REQ_CONTENT_LENGTH_MISMATCH') {
    return new Failure('SOURCE_CHANGED', 'its size changed while it was being sent', {transient: true})
  }
  return thrown
}
