const ERROR_CODES = [
  'USAGE',
  'NOT_FOUND',
  'UNREACHABLE',
  'UNTRUSTED',
  'LOGIN_FAILED',
  'DENIED',
  'TIMEOUT',
  'CONNECTION_LOST',
  'INCOMPLETE_LISTING',
  'UNSAFE_NAME',
  'SHORT_TRANSFER',
  'SOURCE_CHANGED',
  'NO_SPACE',
  'TOO_LARGE',
  'NOT_HTML',
  'CONVERT_FAILED',
  'EXEC_FAILED',
  'COLLISION',
  'IN_THE_WAY',
  'LINK_OUTSIDE',
  'LINK_LOOP',
  'LINK_BROKEN',
  'SPECIAL_FILE',
  'EMPTY_SOURCE',
  'TOO_MANY_DELETES',
  'LOCKED',
  'BAD_LEDGER',
  'UNSUPPORTED',
  'LIMIT',
  'INTERRUPTED',
  'IO',
] as const

/** Why something failed. A code keeps its meaning; later releases may add codes. */
export type ErrorCode = (typeof ERROR_CODES)[number]

export interface ErrorDetails {
  /** Trying again may help. The engine retries only these. */
  transient?: boolean
  /** What the user can do about it. */
  hint?: string
  /** Set when a whole SOURCE or DEST cannot be used. Holds no password. */
  location?: string
  cause?: unknown
}

export class TreeferryError extends Error {
  override readonly name = 'TreeferryError'
  readonly code: ErrorCode
  readonly transient: boolean
  readonly hint?: string
  readonly location?: string

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message, details.cause === undefined ? undefined : {cause: details.cause})
    this.code = code
    this.transient = details.transient ?? false
    this.hint = details.hint
    this.location = details.location
  }

  /** The same failure with some details replaced. */
  with(changes: ErrorDetails & {message?: string}): TreeferryError {
    const {transient, hint, location, cause} = this
    return new TreeferryError(this.code, changes.message ?? this.message, {
      transient,
      hint,
      location,
      cause,
      ...changes,
    })
  }
}

/** One file or directory that failed or was left out, while the run went on. */
export interface Problem {
  path: string
  code: ErrorCode
  message: string
  hint?: string
}

const OPEN_FILES_HINT = 'Raise `ulimit -n` or lower --connections.'
const SPACE_HINT = 'Free some space and run the same command again.'

const SYSTEM_ERRORS: Record<string, [ErrorCode, string, ErrorDetails?]> = {
  ENOENT: ['NOT_FOUND', 'no such file or directory'],
  ENOTDIR: ['IN_THE_WAY', 'a file stands where a directory is needed'],
  EISDIR: ['IN_THE_WAY', 'a directory stands where a file is needed'],
  EEXIST: ['IN_THE_WAY', 'the name is taken'],
  ENOTEMPTY: ['IN_THE_WAY', 'the directory is not empty'],
  EACCES: ['DENIED', 'permission denied'],
  EPERM: ['DENIED', 'operation not permitted'],
  EROFS: ['DENIED', 'the file system is read-only'],
  ENOSPC: ['NO_SPACE', 'no space left on the device', {hint: SPACE_HINT}],
  EDQUOT: ['NO_SPACE', 'the disk quota is used up', {hint: SPACE_HINT}],
  EFBIG: ['TOO_LARGE', 'the file is too large for the file system or for `ulimit -f`'],
  ELOOP: ['LINK_LOOP', 'too many levels of links'],
  ENAMETOOLONG: ['LIMIT', 'the path is too long for this system'],
  EXDEV: ['UNSUPPORTED', 'cannot rename across file systems'],
  EMFILE: ['LIMIT', 'too many open files', {transient: true, hint: OPEN_FILES_HINT}],
  ENFILE: ['LIMIT', 'too many open files', {transient: true, hint: OPEN_FILES_HINT}],
  ECONNREFUSED: ['UNREACHABLE', 'connection refused', {transient: true, hint: 'Check the host and the port.'}],
  ENOTFOUND: ['UNREACHABLE', 'the host name is not known', {hint: 'Check its spelling.'}],
  EAI_AGAIN: ['UNREACHABLE', 'the host name could not be looked up', {transient: true}],
  EHOSTUNREACH: ['UNREACHABLE', 'no route to the host', {transient: true}],
  ENETUNREACH: ['UNREACHABLE', 'the network is unreachable', {transient: true}],
  ECONNRESET: ['CONNECTION_LOST', 'the connection was reset', {transient: true}],
  EPIPE: ['CONNECTION_LOST', 'the connection was closed', {transient: true}],
  ETIMEDOUT: ['TIMEOUT', 'the connection timed out', {transient: true}],
  ABORT_ERR: ['INTERRUPTED', 'interrupted'],
}

function isErrorCode(code: unknown): code is ErrorCode {
  return (ERROR_CODES as readonly unknown[]).includes(code)
}

/** Reads errors by their fields, so that plugins and worker threads need not share this class. */
export function toTreeferryError(thrown: unknown): TreeferryError {
  if (thrown instanceof TreeferryError) return thrown
  const fields = Object(thrown) as Record<string, unknown>
  const message = typeof fields.message === 'string' ? fields.message : String(thrown)
  if (fields.name === 'AbortError') return interrupted()
  const system = typeof fields.code === 'string' ? SYSTEM_ERRORS[fields.code] : undefined
  if (system) return new TreeferryError(system[0], system[1], {...system[2], cause: thrown})
  return new TreeferryError(isErrorCode(fields.code) ? fields.code : 'IO', message, {
    transient: fields.transient === true,
    hint: typeof fields.hint === 'string' ? fields.hint : undefined,
    cause: thrown,
  })
}

/** The same failure, with `context` before its message. */
export function withContext(context: string, thrown: unknown): TreeferryError {
  const error = toTreeferryError(thrown)
  return error.with({message: `${context}: ${error.message}`})
}

/** For a `catch` that passes over failures: an interruption must still end the run. */
export function rethrowInterruption(thrown: unknown): undefined {
  if (toTreeferryError(thrown).code === 'INTERRUPTED') throw thrown
}

export function toProblem(path: string, thrown: unknown): Problem {
  const {code, message, hint} = toTreeferryError(thrown)
  return hint ? {path, code, message, hint} : {path, code, message}
}

export function interrupted(): TreeferryError {
  return new TreeferryError('INTERRUPTED', 'interrupted')
}

export function usageError(message: string, hint?: string): TreeferryError {
  return new TreeferryError('USAGE', message, {hint})
}

/** Marks a failure as that of a whole SOURCE or DEST. */
export function locationError(label: string, thrown: unknown): TreeferryError {
  const error = toTreeferryError(thrown)
  if (error.code === 'USAGE' || error.code === 'INTERRUPTED') return error
  return error.with({
    location: label,
    message: error.message.includes(label) ? error.message : `${label}: ${error.message}`,
  })
}
