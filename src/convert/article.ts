import {Readability} from '@mozilla/readability'
import {toDom} from './dom.js'
import {parsePage} from './html/parse.js'
import {NONE, type Node, type Tree} from './html/tree.js'
import {styleOf} from './text/style.js'

/** Readability recurses, and its time grows with the square of the depth. */
const MAX_DEPTH = 64

/** The article within `parts`, as a page of its own, or undefined if there is none. */
export function findArticle(tree: Tree, parts: readonly Node[]): Tree | undefined {
  if (!parts.includes(tree.body) && !parts.includes(tree.root)) {
    while (tree.firstChild(tree.body) !== NONE) tree.detach(tree.firstChild(tree.body))
    for (const part of parts) {
      tree.detach(part)
      tree.append(tree.body, part)
    }
  }
  const isWanted = (element: Node): boolean =>
    element === tree.head || tree.tag(element).name === 'title' || styleOf(tree, element).display !== 'none'
  const {document} = toDom(tree, MAX_DEPTH, isWanted)
  const article = new Readability(document, {keepClasses: true, disableJSONLD: true}).parse()
  return article?.content && article.textContent?.trim() ? parsePage(Buffer.from(article.content)) : undefined
}
