import {hasAt, toLower} from './ascii.js'

/** Tags that the HTML standard's tree construction treats alike. */
const KINDS = {
  formatting: 'a b big code em font i nobr s small strike strong tt u',
  block:
    'address article aside blockquote center details dialog dir div dl fieldset figcaption figure footer header ' +
    'hgroup listing main menu nav noframes ol p plaintext pre search section summary ul xmp',
  heading: 'h1 h2 h3 h4 h5 h6',
  item: 'dd dt li',
  void: 'area br embed img input keygen wbr',
  metadata: 'base basefont bgsound link meta param source track',
  raw: 'iframe noembed script style textarea title',
  marker: 'applet marquee object template',
  cell: 'td th',
  row: 'tr',
  rowGroup: 'tbody tfoot thead',
  column: 'col colgroup',
  caption: 'caption',
  table: 'table',
  ruby: 'rb rp rt rtc',
  option: 'optgroup option',
  select: 'select',
  button: 'button',
  form: 'form',
  rule: 'hr',
  foreignRoot: 'math svg',
  skeleton: 'body frame frameset head html',
  plain: 'abbr acronym audio canvas cite del image ins kbd label legend noscript q ruby samp span sub sup var video',
}

export type TagKind = keyof typeof KINDS
export type Namespace = 'html' | 'svg' | 'math'

export function nameSet(names: string): ReadonlySet<string> {
  return new Set(names.split(' '))
}

const ORDINARY_KINDS = nameSet('formatting plain ruby option foreignRoot')
const SCOPE_KINDS = nameSet('marker cell caption table select skeleton')
const TABLE_CONTEXTS = nameSet('caption html table tbody td template tfoot th thead tr')
const HTML_HOSTS = nameSet('svg:desc svg:foreignobject svg:title math:mi math:mn math:mo math:ms math:mtext')

export class Tag {
  /** The standard's "special" category: stray end tags do not reach past these. */
  readonly special: boolean
  readonly boundsScope: boolean
  /** Stops a new `li`, `dd` or `dt` from closing an earlier one. */
  readonly boundsItems: boolean
  readonly setsTableContext: boolean
  /** A table, row group or row, which can hold no content of its own. */
  readonly isTableFrame: boolean
  /** Tags inside it are SVG or MathML. */
  readonly holdsForeign: boolean

  constructor(
    readonly id: number,
    readonly name: string,
    readonly kind: TagKind,
    readonly namespace: Namespace,
  ) {
    const hostsHtml = HTML_HOSTS.has(`${namespace}:${name}`)
    this.special =
      hostsHtml || (namespace === 'html' && name === 'noscript') || (!ORDINARY_KINDS.has(kind) && name !== 'dialog')
    this.boundsScope = hostsHtml || SCOPE_KINDS.has(kind)
    this.boundsItems = this.special && name !== 'address' && name !== 'div' && name !== 'p'
    this.setsTableContext = namespace === 'html' && TABLE_CONTEXTS.has(name)
    this.isTableFrame = kind === 'table' || kind === 'rowGroup' || kind === 'row'
    this.holdsForeign = namespace !== 'html' && !hostsHtml
  }
}

export const KNOWN_TAGS: readonly Tag[] = Object.entries(KINDS)
  .flatMap(([kind, names]) => names.split(' ').map((name) => ({kind: kind as TagKind, name})))
  .map(({kind, name}, id) => new Tag(id, name, kind, 'html'))

export function knownTag(name: string): Tag {
  return KNOWN_TAGS.find((tag) => tag.name === name)!
}

const BUCKET_COUNT = 1024

function bucketOf(bytes: Uint8Array, start: number, end: number): number {
  return (toLower(bytes[start]!) * 131 + toLower(bytes[end - 1]!) * 11 + (end - start) * 37) & (BUCKET_COUNT - 1)
}

const BUCKETS = Array.from({length: BUCKET_COUNT}, (): Tag[] => [])
for (const tag of KNOWN_TAGS) BUCKETS[bucketOf(Buffer.from(tag.name), 0, tag.name.length)]!.push(tag)

/** The tags of one page. Equal names give the same object, and known names are found without making a string. */
export class TagTable {
  readonly byId = [...KNOWN_TAGS]
  private readonly others = new Map<string, Tag>()

  at(bytes: Buffer, start: number, end: number): Tag {
    const bucket = BUCKETS[bucketOf(bytes, start, end)]!
    for (let n = 0; n < bucket.length; n++) {
      const tag = bucket[n]!
      if (tag.name.length === end - start && hasAt(bytes, start, tag.name)) return tag
    }
    return this.other(bytes.toString('latin1', start, end).toLowerCase(), 'html')
  }

  other(name: string, namespace: Namespace): Tag {
    const key = `${namespace} ${name}`
    let tag = this.others.get(key)
    if (!tag) {
      tag = new Tag(this.byId.length, name, 'plain', namespace)
      this.byId.push(tag)
      this.others.set(key, tag)
    }
    return tag
  }
}
