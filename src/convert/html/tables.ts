import type {ActiveFormatting} from './formatting.js'
import {OpenElement, type OpenElements} from './open-elements.js'
import {knownTag, type Tag} from './tags.js'
import type {Node, Tree} from './tree.js'

const TABLE = knownTag('table')
const TBODY = knownTag('tbody')
const TR = knownTag('tr')

/** The standard's insertion modes for tables: which parts a tag closes, and which it implies. */
export class TableRules {
  constructor(
    private readonly tree: Tree,
    private readonly open: OpenElements,
    private readonly formatting: ActiveFormatting,
  ) {}

  /** Inside a table, but in no cell or caption. */
  get betweenCells(): boolean {
    return this.open.tableContext.tag.isTableFrame
  }

  /** Opens a cell, row, row group, column or caption. Outside a table, its tag means nothing. */
  openPart(tag: Tag, node: Node): void {
    const {open} = this
    const table = open.inTableScope(TABLE)
    if (!table) return
    this.closeCell()
    if (tag.kind === 'cell' || tag.kind === 'row') {
      if (tag.kind === 'row') open.close(open.inTableScope(TR))
      open.closeInside(open.tableContext)
      if (open.current === table) this.nest(TBODY, this.tree.createImplied(TBODY))
      if (tag.kind === 'cell' && open.current.tag !== TR) this.nest(TR, this.tree.createImplied(TR))
    } else {
      open.closeInside(table)
    }
    this.nest(tag, node)
    if (tag.kind === 'column') open.pop()
    if (tag.kind === 'cell' || tag.kind === 'caption') this.formatting.suspend()
  }

  /** Closes a table, or a part of the innermost one. */
  close(tag: Tag): void {
    const element = this.open.inTableScope(tag)
    if (!element) return
    this.closeCell()
    this.open.close(element)
  }

  private closeCell(): void {
    if (this.betweenCells) return
    this.open.close(this.open.tableContext)
    this.formatting.resume()
  }

  private nest(tag: Tag, node: Node): void {
    this.tree.append(this.open.current.node, node)
    this.open.push(new OpenElement(node, tag))
  }
}
