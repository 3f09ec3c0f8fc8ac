import {KNOWN_TAGS, knownTag, type Tag} from './tags.js'
import type {Node, Tree} from './tree.js'

const TABLE = knownTag('table')
const TEMPLATE = knownTag('template')
const CLOSED = -1

/** Misnesting is mended no further than this from the current element, which keeps the time linear. */
export const MAX_REPAIR_DEPTH = 256

export class OpenElement {
  /** Its place in the stack. The other depths are those of the nearest such element, which may be this one. */
  depth = CLOSED
  scopeDepth = 0
  specialDepth = 0
  itemBoundDepth = 0
  tableContextDepth = 0
  htmlDepth = 0
  /** The next open element with the same tag, further out. */
  outerNamesake: OpenElement | undefined = undefined

  constructor(
    public node: Node,
    readonly tag: Tag,
  ) {}

  get isOpen(): boolean {
    return this.depth !== CLOSED
  }
}

/** The standard's "stack of open elements", indexed so that no question needs a walk through it. */
export class OpenElements {
  current: OpenElement
  private readonly stack: OpenElement[]
  private readonly innermostByTag: (OpenElement | undefined)[] = KNOWN_TAGS.map(() => undefined)

  constructor(private readonly tree: Tree) {
    // The body is never closed, so that text after its end tag still belongs to it.
    this.current = new OpenElement(tree.body, tree.tag(tree.body))
    this.current.depth = 0
    this.stack = [this.current]
  }

  at(depth: number): OpenElement {
    return this.stack[depth]!
  }

  /** The nearest table, part of a table or template; otherwise the body. */
  get tableContext(): OpenElement {
    return this.at(this.current.tableContextDepth)
  }

  innermost(tag: Tag): OpenElement | undefined {
    return this.innermostByTag[tag.id]
  }

  /** Zero if none is open. */
  depthOf(tag: Tag): number {
    return this.innermost(tag)?.depth ?? 0
  }

  /** The innermost `tag`, unless it lies further out than `bound`. */
  within(tag: Tag, bound: number): OpenElement | undefined {
    const element = this.innermost(tag)
    return element && element.depth >= bound ? element : undefined
  }

  inScope(tag: Tag): OpenElement | undefined {
    return this.within(tag, this.current.scopeDepth)
  }

  inTableScope(tag: Tag): OpenElement | undefined {
    return this.within(tag, Math.max(this.depthOf(TABLE), this.depthOf(TEMPLATE)))
  }

  push(element: OpenElement): void {
    const {current: parent} = this
    const {tag} = element
    const depth = this.stack.length
    element.depth = depth
    element.scopeDepth = tag.boundsScope ? depth : parent.scopeDepth
    element.specialDepth = tag.special ? depth : parent.specialDepth
    element.itemBoundDepth = tag.boundsItems ? depth : parent.itemBoundDepth
    element.tableContextDepth = tag.setsTableContext ? depth : parent.tableContextDepth
    element.htmlDepth = tag.namespace === 'html' ? depth : parent.htmlDepth
    element.outerNamesake = this.innermostByTag[tag.id]
    this.innermostByTag[tag.id] = element
    this.stack.push(element)
    this.current = element
  }

  pop(): void {
    const element = this.stack.pop()!
    element.depth = CLOSED
    this.innermostByTag[element.tag.id] = element.outerNamesake
    this.current = this.stack[this.stack.length - 1]!
  }

  /** Closes `element`, if there is one, and all that is open inside it. */
  close(element: OpenElement | undefined): void {
    while (element?.isOpen) this.pop()
  }

  closeInside(element: OpenElement): void {
    while (this.current !== element) this.pop()
  }

  /** Closes `element`, and gives those that were open inside it, outermost first. */
  takeFrom(element: OpenElement): OpenElement[] {
    const inner = this.stack.slice(element.depth + 1)
    this.close(element)
    return inner
  }

  /** Closes `element` alone. */
  remove(element: OpenElement): void {
    if (!element.isOpen || this.current.depth - element.depth > MAX_REPAIR_DEPTH) return
    for (const inner of this.takeFrom(element)) this.push(inner)
  }

  /** Adds content to the current element. What strays between the cells of a table goes before that table. */
  insert(node: Node): void {
    if (this.current.tag.isTableFrame) this.tree.insertBefore(this.innermost(TABLE)!.node, node)
    else this.tree.append(this.current.node, node)
  }
}
