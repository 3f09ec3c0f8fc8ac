import {hasAt, isDigit, isLetter} from './ascii.js'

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

const SLOT_BITS = 10
/** A key holds this many of a name's last characters, at six bits each, and so is exact for shorter names. */
const KEYED_LENGTH = 5
const KEY_BITS = Uint8Array.from({length: 256}, (_, byte) =>
  isLetter(byte) ? byte & 0x1f : isDigit(byte) ? byte : 0x3f,
)

/** Start with 0, and add each byte of a name. */
export function addToKey(key: number, byte: number): number {
  return ((key << 6) | KEY_BITS[byte]!) & 0x3fffffff
}

function slotOf(key: number): number {
  return Math.imul(key, 0x61c88647) >>> (32 - SLOT_BITS)
}

const KEYS = KNOWN_TAGS.map(({name}) => Buffer.from(name).reduce(addToKey, 0))
/** The ids of known tags, each at or after the slot of its key. */
const SLOTS = new Int16Array(2 ** SLOT_BITS + KEYS.length).fill(-1)
for (const [id, key] of KEYS.entries()) SLOTS[SLOTS.indexOf(-1, slotOf(key))] = id

/** The tags of one page. Equal names give the same object, and known names are found without making a string. */
export class TagTable {
  readonly byId = [...KNOWN_TAGS]
  private readonly others = new Map<string, Tag>()

  at(bytes: Buffer, start: number, end: number, key: number): Tag {
    for (let slot = slotOf(key); SLOTS[slot]! >= 0; slot++) {
      const tag = KNOWN_TAGS[SLOTS[slot]!]!
      if (KEYS[tag.id] !== key || tag.name.length !== end - start) continue
      if (end - start <= KEYED_LENGTH || hasAt(bytes, start, tag.name)) return tag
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
