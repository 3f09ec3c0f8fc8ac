import {toDom} from './dom.js'
import type {Node, Tree} from './html/tree.js'
import {styleOf} from './text/style.js'
import type {PageSettings} from './types.js'

const MAX_DEPTH = 512

/**
 * Removes from `tree` what `drop` matches, and gives the outermost elements that `select` matches, in order.
 * Both are matched against the page as it was.
 */
export function applySelectors(tree: Tree, {select, drop}: Pick<PageSettings, 'select' | 'drop'>): Node[] {
  const {document, nodes} = toDom(tree, MAX_DEPTH)
  const matching = (selectors: readonly string[]): Set<Node | undefined> =>
    new Set(
      selectors.flatMap((selector) => [...document.querySelectorAll(selector)].map((element) => nodes.get(element))),
    )
  const selected = select.length > 0 ? matching(select) : new Set([tree.body])
  const dropped = matching(drop)
  for (const node of dropped) if (node !== undefined) tree.detach(node)
  if (dropped.has(tree.root)) return []

  const parts: Node[] = []
  tree.walk(tree.root, {
    enter(element) {
      // The title is never shown in the page, but whoever selects it wants it.
      const shown =
        element === tree.head || tree.tag(element).name === 'title' || styleOf(tree, element).display !== 'none'
      if (shown && selected.has(element) && element !== tree.head) parts.push(element)
      return shown && !selected.has(element)
    },
    leave() {},
    text() {},
  })
  return parts
}
