import type {DupesOptions, ListOptions, SyncOptions} from '../api.js'
import {usageError} from '../errors.js'
import {suggest} from '../layout/syntax.js'

// For callers that no flag parser stands in front of: a misspelt `dryRun` must not start a real run.

type Options = SyncOptions & ListOptions & DupesOptions
type Kind = [expected: string, fits: (value: unknown) => boolean]

const toggle: Kind = ['true or false', (value) => typeof value === 'boolean']
const text: Kind = ['a string', (value) => typeof value === 'string']
const texts: Kind = ['an array of strings', (value) => Array.isArray(value) && value.every(text[1])]
const date: Kind = ['a valid Date', (value) => value instanceof Date && !Number.isNaN(value.getTime())]
const object: Kind = ['an object', (value) => typeof value === 'object' && value !== null]
const atLeast = (least: number): Kind => [`${least} or more`, (value) => typeof value === 'number' && value >= least]
const oneOf = (...choices: unknown[]): Kind => [choices.join(' or '), (value) => choices.includes(value)]

const KINDS: Record<keyof Options, Kind> = {
  acceptNewHost: toggle,
  allowEmpty: toggle,
  backupDir: text,
  bwlimit: atLeast(0),
  ca: text,
  caseSensitive: toggle,
  checksum: toggle,
  connections: atLeast(1),
  convert: oneOf('text', 'markdown'),
  delete: toggle,
  deleteExtra: toggle,
  dirs: toggle,
  drop: texts,
  dryRun: toggle,
  encoding: text,
  exclude: texts,
  exec: text,
  filesFrom: text,
  heading: text,
  html: texts,
  identity: text,
  ignoreFile: texts,
  ignoreRobots: toggle,
  include: texts,
  insecure: toggle,
  knownHosts: text,
  layout: text,
  links: oneOf('skip', 'follow', 'copy'),
  main: toggle,
  match: text,
  maxDelete: atLeast(0),
  maxDepth: atLeast(0),
  maxLinkDepth: atLeast(0),
  maxPages: atLeast(1),
  maxPageSize: atLeast(1),
  maxRedirects: atLeast(0),
  maxSize: atLeast(0),
  maxUnpackedSize: atLeast(0),
  minDepth: atLeast(0),
  minSize: atLeast(0),
  move: toggle,
  nameEncoding: text,
  newerThan: date,
  olderThan: date,
  onCollision: text,
  onEvent: ['a function', (value) => typeof value === 'function'],
  overwrite: toggle,
  pagesOnly: toggle,
  passwordCommand: text,
  portableNames: toggle,
  prompter: object,
  providers: ['an array', Array.isArray],
  retries: atLeast(0),
  select: texts,
  shard: object,
  signal: object,
  summary: ['a whole number', (value) => Number.isInteger(value) && Number(value) >= 0],
  timeout: atLeast(0.001),
}

export function checkOptions(options: object): void {
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(KINDS, name)) throw usageError(`there is no option "${name}"`, suggest(name, Object.keys(KINDS)))
    const [expected, fits] = KINDS[name as keyof Options]
    if (value !== undefined && !fits(value)) throw usageError(`the option ${name} must be ${expected}`)
  }
}
