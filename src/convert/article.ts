import {Readability} from '@mozilla/readability'
import {toDom} from './dom.js'
import {parsePage} from './html/parse.js'
import type {Node, Tree} from './html/tree.js'
import {styleOf} from './text/style.js'

/** Readability recurses, and its time grows with the square of the depth. */
const MAX_DEPTH = 64

/** The page's article as a page of its own, or undefined if it has none. */
export function findArticle(tree: Tree): Tree | undefined {
  const isWanted = (element: Node): boolean =>
    element === tree.head || tree.tag(element).name === 'title' || styleOf(tree, element).display !== 'none'
  const {document} = toDom(tree, MAX_DEPTH, isWanted)
  const article = new Readability(document, {keepClasses: true, disableJSONLD: true}).parse()
  return article?.content && article.textContent?.trim() ? parsePage(Buffer.from(article.content)) : undefined
}
