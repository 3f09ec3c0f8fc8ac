import {toDom} from './dom.js'
import {knownTag} from './html/tags.js'
import type {Node, Tree} from './html/tree.js'
import {styleOf, type WhiteSpace} from './text/style.js'
import type {PageSettings} from './types.js'

const MAX_DEPTH = 512
const DIV = knownTag('div')
const PRE = knownTag('pre')

/** Leaves in the body what `select` matches, less what `drop` matches. Both see the page as it was. */
export function applySelectors(tree: Tree, {select, drop}: Pick<PageSettings, 'select' | 'drop'>): void {
  const {document, nodes} = toDom(tree, MAX_DEPTH, (element) => tree.tag(element).name)
  const matching = (selectors: readonly string[]): Set<Node> =>
    new Set(selectors.flatMap((selector) => [...document.querySelectorAll(selector)].map((match) => nodes.get(match)!)))
  const selected = matching(select)
  for (const node of matching(drop)) {
    if (node === tree.root || node === tree.body) tree.empty(tree.body)
    else tree.detach(node)
  }
  if (select.length > 0 && !selected.has(tree.root)) keepOnly(tree, selected)
}

/** Each outermost match becomes a block of the body, in the order of the page. */
function keepOnly(tree: Tree, selected: ReadonlySet<Node>): void {
  const parts: {node: Node; preformatted: boolean}[] = []
  const inherited: WhiteSpace[] = []
  tree.walk(tree.root, {
    enter(node) {
      const style = styleOf(tree, node)
      const whiteSpace = inherited.at(-1) ?? 'normal'
      // A page never shows its title, but whoever selects it wants it.
      const isTitle = tree.tag(node).name === 'title' && tree.tag(node).kind === 'raw'
      if (!isTitle && node !== tree.head && (style.display === 'none' || style.visible === false)) return false
      if (selected.has(node) && node !== tree.head) {
        parts.push({node: isTitle ? tree.firstChild(node) : node, preformatted: whiteSpace === 'pre'})
        return false
      }
      inherited.push(style.whiteSpace ?? whiteSpace)
      return true
    },
    leave: () => void inherited.pop(),
    text() {},
  })

  const blocks = parts.map(({node, preformatted}) => {
    const block = tree.createImplied(preformatted ? PRE : DIV)
    if (node === tree.body) {
      tree.moveChildren(node, block)
    } else {
      tree.detach(node)
      tree.append(block, node)
    }
    return block
  })
  tree.empty(tree.body)
  for (const block of blocks) tree.append(tree.body, block)
}
