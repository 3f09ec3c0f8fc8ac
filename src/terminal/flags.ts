import {parseChoice, parseCount, parseMoment, parseRate, parseShard, parseSize, parseTimeout} from './values.js'

/** All but `read` are oclif's fields, for help and completion. */
export interface Flag<Value = unknown> {
  type: 'boolean' | 'option'
  summary: string
  char?: 'l' | 'n' | 'q' | 'v'
  helpValue?: string
  helpGroup?: string
  multiple?: boolean
  options?: string[]
  /** Throws what it expected. */
  read(text: string): Value
}

export type FlagSet = Record<string, Flag>

function toggle(summary: string, char?: Flag['char']): Flag<boolean> {
  return {type: 'boolean', summary, char, read: () => true}
}

function value<Value>(helpValue: string, read: (text: string) => Value, summary: string): Flag<Value> {
  return {type: 'option', helpValue, summary, read}
}

function text(helpValue: string, summary: string): Flag<string> {
  return value(helpValue, String, summary)
}

function repeatable(helpValue: string, summary: string): Flag<string[]> {
  return {...value(helpValue, (text) => [text], summary), multiple: true}
}

function choice<const Choice extends string>(helpValue: string, options: Choice[], summary: string): Flag<Choice> {
  return {...value(helpValue, (text) => parseChoice(text, options), summary), options}
}

function count(helpValue: string, least: number, summary: string): Flag<number> {
  return value(helpValue, (text) => parseCount(text, least), summary)
}

function group<Group extends FlagSet>(name: string, flags: Group): Group {
  for (const flag of Object.values(flags)) flag.helpGroup = name
  return flags
}

const convertFlags = group('Convert', {
  convert: choice('FORMAT', ['text', 'markdown'], 'Turn HTML pages into text or markdown.'),
  select: repeatable('CSS', 'Keep only the elements that match.'),
  drop: repeatable('CSS', 'Leave out the elements that match.'),
  main: toggle('Keep only the article, where a page has one.'),
  encoding: text('LABEL', 'Read pages in this encoding, whatever they declare.'),
  html: repeatable('PATTERN', 'Take these files for HTML pages too, such as *.php.'),
  'pages-only': toggle('Leave out all but HTML pages, as text does.'),
  'max-page-size': value('SIZE', parseSize, 'Refuse larger pages. Default: 64M.'),
  exec: text(
    'COMMAND',
    'Convert each file through a program, from stdin to stdout, with its path in TREEFERRY_PATH. No shell is involved.',
  ),
})

const layoutFlags = group('Layout', {
  layout: text('LAYOUT', 'mirror (the default), by-top, flat, concat, or a template such as {top}/{stem}{ext}.'),
  'on-collision': choice(
    'RULE',
    ['number', 'concat', 'first', 'fail'],
    'When files get the same name: number, concat, first or fail.',
  ),
  heading: text('TEMPLATE', 'Write this before each joined file.'),
  'portable-names': toggle('Make names valid on Windows.'),
})

const filterFlags = group('Filter', {
  include: repeatable('PATTERN', 'Take only what matches this gitignore pattern.'),
  exclude: repeatable('PATTERN', 'Leave out what matches this gitignore pattern.'),
  'ignore-file': repeatable('FILE', 'Read patterns to exclude from a file; - is stdin.'),
  'files-from': text('FILE', 'Take only the paths listed in a file; - is stdin.'),
  match: text('REGEX', 'Take only paths in which this is found. A layout can use its groups as {1} or {named}.'),
  'case-sensitive': toggle('Mind letter case in patterns.'),
  'min-depth': count('N', 0, "Leave out files above this depth; 1 is the root's own files."),
  'max-depth': count('N', 1, 'Leave out files below this depth.'),
  'min-size': value('SIZE', parseSize, 'Leave out smaller files: bytes, or 10K, 1.5M, 2G.'),
  'max-size': value('SIZE', parseSize, 'Leave out larger files.'),
  'newer-than': value('WHEN', parseMoment, 'Take files changed since a UTC date (2024-01-31) or within an age (7d).'),
  'older-than': value('WHEN', parseMoment, 'Take files last changed before a date or an age.'),
  links: choice(
    'RULE',
    ['skip', 'follow', 'copy'],
    'skip, follow or copy links. Default: follow those that stay inside the source.',
  ),
  shard: value('I/N', parseShard, 'Take share I of N of the top-level directories.'),
})

const changeFlags = group('Change', {
  'dry-run': toggle('Show the plan and change nothing.', 'n'),
  move: toggle('Remove each source once its copy is safe.'),
  delete: toggle('Delete what this job wrote earlier and no longer has a source for.'),
  'delete-extra': toggle('Also delete what it never wrote, except what the filters exclude.'),
  'max-delete': count('N', 0, 'Refuse to delete more files than this.'),
  'allow-empty': toggle('Delete even if the source is empty.'),
  'backup-dir': text('DIR', 'Keep what is replaced or deleted here: a path or a URL.'),
  overwrite: toggle('When renaming or converting, replace files that this job did not write.'),
  checksum: toggle('Compare content, not size and time.'),
})

const connectFlags = group('Connect', {
  connections: count('N', 1, 'The most connections to each server. Default: 8 for FTP, 16 for HTTP. SFTP needs one.'),
  timeout: value('TIME', parseTimeout, 'Give up after this much silence: seconds, or 500ms, 2m. Default: 30.'),
  retries: count('N', 0, 'Tries after the first. Default: 3.'),
  bwlimit: value('SIZE', parseRate, 'The most bytes per second, such as 500K or 2M.'),
  identity: text('FILE', 'An SSH private key.'),
  'known-hosts': text('FILE', 'SSH host keys. Default: ~/.ssh/known_hosts.'),
  'accept-new-host': toggle('Trust and record an unknown SSH host. A changed key is still refused.'),
  ca: text('FILE', 'TLS certificates to trust, as PEM.'),
  insecure: toggle('Accept any TLS certificate.'),
  'name-encoding': text('LABEL', 'The encoding of names on the server.'),
  'password-command': text('COMMAND', 'A program that prints the password. TREEFERRY_PASSWORD and ~/.netrc work too.'),
})

const limitFlags = group('Website and archive', {
  'ignore-robots': toggle('Crawl what robots.txt forbids.'),
  'max-pages': count('N', 1, 'End a crawl after this many pages. Default: 100000.'),
  'max-link-depth': count('N', 0, 'Follow at most this many links in a row. Default: 1000.'),
  'max-redirects': count('N', 0, 'Follow at most this many redirects in a row. Default: 20.'),
  'max-unpacked-size': value('SIZE', parseSize, 'Refuse an archive that unpacks to more.'),
})

export const reportFlags = group('Report', {
  quiet: toggle('No progress, notes or summary.', 'q'),
  verbose: toggle('Name every change and every problem.', 'v'),
  json: toggle('Print the result as one JSON object.'),
})

const sourceFlags = {...filterFlags, ...connectFlags, ...limitFlags, ...reportFlags}

export const syncFlags = {...convertFlags, ...layoutFlags, ...filterFlags, ...changeFlags, ...sourceFlags}

export const listFlags = {
  long: toggle('Show the size in bytes and the time in UTC.', 'l'),
  summary: count('DEPTH', 0, 'Show files and bytes per directory at this depth.'),
  ...sourceFlags,
}

export const dupesFlags = {
  dirs: toggle('Compare whole directories, whatever the names in them.'),
  ...sourceFlags,
}
