// SOURCE and DEST in their short forms: "-" for the standard streams, and a DEST that is one file.
import fs from 'node:fs'
import type {Location, SyncOptions} from '../../api.js'
import {usageError} from '../../errors.js'
import {convertedPath, isPage} from '../../layout/pages.js'
import {withDefaults} from '../../options/index.js'
import {extensionOf} from '../../paths.js'
import {oneFile} from '../../providers/one-file.js'
import type {Provider} from '../../providers/provider.js'
import {stdinPage} from '../../providers/stdin.js'
import type {Connections, Opened} from './connections.js'

const JSONL = /\.jsonl(\.gz)?$/i
/** The last segment of a location, if it has an extension and is not the host. */
const FILE_NAME = /(?<=^|[^/]\/|^\/|\/\/\/|^[^/]*:)(?<!\/\/[^/]*:)[^/:]+\.[^/.:]+$/

/** What a run is asked to do. */
export interface Request {
  from: Location[]
  to: Location
  options: SyncOptions
  /** DEST is a file. It and its parts may be replaced only if they are on record. */
  guardsFile?: boolean
  fileExists?: boolean
}

/** Earlier releases took "-" for a name, and what they made of it keeps working. */
export function isStandardStream(location: Location | undefined): boolean {
  return location === '-' && !fs.existsSync('-')
}

/** The URL of a page stands for that page alone where one file is wanted, and not for a crawl from there. */
export function asOnePage(from: readonly Location[], {maxLinkDepth, sourcesFrom}: SyncOptions): SyncOptions {
  const isPageUrl = (one: Location): boolean =>
    typeof one === 'string' && /^https?:\/\/[^/]+\/[^?#]*[^/?#]([?#]|$)/i.test(one)
  return (maxLinkDepth ?? sourcesFrom) === undefined && from.every(isPageUrl) ? {maxLinkDepth: 0} : {}
}

/** The directory of a DEST that is a file, with that file, and its parts under `--split`, alone in it. */
export async function openAsFile(connections: Connections, to: string, {tree}: Opened): Promise<Provider> {
  const parent = await connections.open(to.replace(FILE_NAME, '') || '.', {role: 'destination'})
  const ending = JSONL.exec(tree.name)?.[0]
  const stem = tree.name.slice(0, -(ending?.length ?? 0))
  const isPart = (name: string): boolean =>
    name.startsWith(stem) && name.endsWith(ending!) && /^[-_.]\d{4,}$/.test(name.slice(stem.length, -ending!.length))
  return oneFile(parent.tree.provider, tree.id, (name) => name === tree.name || (ending !== undefined && isPart(name)))
}

/** Whether a file of this name has an output with the extension of `dest`. */
function hasExtensionOf(
  dest: string,
  name: string,
  {convert, pagesOnly, html, compress}: SyncOptions,
  type?: string,
): boolean {
  const isConverted = convert && (pagesOnly || html?.length || isPage(name, type))
  const output =
    (isConverted ? convertedPath(name, convert === 'markdown' ? '.md' : '.txt') : name) + (compress ? '.gz' : '')
  return extensionOf(output).toLowerCase() === extensionOf(dest).toLowerCase()
}

/** What a user may not expect of a new directory called `dest`. */
function surpriseOf(dest: string, {convert}: SyncOptions): string | undefined {
  if (/\{now[:}]/.test(dest)) return "is taken as it is written. For dated copies, use --layout '{now}/{path}'."
  if (!convert || !/\.(txt|md)$/i.test(dest)) return undefined
  if (convert === 'text' && /\.md$/i.test(dest))
    return 'becomes a directory of text. For Markdown, add --convert markdown.'
  return 'becomes a directory. For one file, give - as DEST and redirect the output.'
}

/** Connects only where the names leave it open whether DEST is a file. */
export async function resolveEnds(connections: Connections, request: Request): Promise<Request> {
  const resolved = await asFileOrDirectory(connections, request)
  const {to, options} = resolved
  const surprise = typeof to === 'string' && surpriseOf(to, options)
  if (!surprise) return resolved
  connections.checkLocation(to, 'it cannot be DEST')
  const {root, tree} = await connections.peek(to, 'destination')
  if (!root) connections.reporter.note(`${tree.label} ${surprise}`)
  return resolved
}

async function asFileOrDirectory(connections: Connections, request: Request): Promise<Request> {
  const {to, options} = request
  const {maxPageSize = Infinity} = withDefaults(options)
  const stdin = request.from.some(isStandardStream) && stdinPage(maxPageSize, connections.signal)
  const from = request.from.map((one) => (stdin && one === '-' ? stdin : one))
  const asDirectory = {...request, from}
  if (typeof to !== 'string' || !FILE_NAME.test(to)) return asDirectory

  const jsonl = options.convert && JSONL.exec(to)
  const [source = ''] = from
  const typedName = typeof source === 'string' ? source.replace(/^(https?:[^?#]*).*/is, '$1') : (source.name ?? '')
  // Whether it is a page may show only once it is opened.
  const mayMatch = [options, {...options, pagesOnly: true}].some((each) => hasExtensionOf(to, typedName, each))
  if (!jsonl && !(from.length === 1 && options.sourcesFrom === undefined && mayMatch)) return asDirectory
  connections.checkLocation(to, 'it cannot be DEST')
  const dest = await connections.peek(to, 'destination')
  if (dest.root?.type === 'directory' || dest.tree.writer.commit) return asDirectory
  if (!jsonl) {
    connections.amend(asOnePage(from, options))
    const {tree, root} = await connections.peek(source, 'source')
    if (root?.type !== 'file' || !hasExtensionOf(to, tree.name, options, root.contentType)) {
      connections.amend({maxLinkDepth: options.maxLinkDepth})
      return asDirectory
    }
    if (tree.id === dest.tree.id) throw usageError(`${tree.label} is both SOURCE and DEST`)
  }

  const hint = `To make it a directory, write ${dest.tree.label}/`
  if ((options.layout ?? 'concat') !== 'concat') throw usageError('--layout cannot go with a DEST that is a file', hint)
  if (options.ledger === 'dest') throw usageError('--ledger dest cannot go with a DEST that is a file', hint)
  const shape: SyncOptions = jsonl
    ? {onCollision: 'concat', format: 'jsonl', compress: jsonl[1] ? 'gzip' : options.compress}
    : {onCollision: options.heading === undefined && options.execGroup === undefined ? 'fail' : 'concat'}
  const isCopy = (options.convert ?? options.exec ?? options.execGroup) === undefined
  return {
    from,
    to: await openAsFile(connections, to, dest),
    // With `overwrite` the planner keeps the name and does not number around it. `guardsFile` then protects the file.
    options: {...options, ...shape, layout: dest.tree.name.replace(/[{}]/g, '$&$&'), overwrite: true},
    guardsFile: !isCopy && !options.overwrite,
    fileExists: dest.root !== undefined,
  }
}
