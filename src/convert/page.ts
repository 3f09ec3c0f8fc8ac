import {parsePage} from './html/parse.js'
import {readMarkup} from './input.js'
import {renderText} from './text/render.js'
import type {PageSettings, Task} from './types.js'

export type PageConverter = (content: Uint8Array, page: NonNullable<Task['page']>) => Uint8Array

/** Loads only the libraries that `settings` need. Plain text needs no DOM. */
export async function loadConverter(settings: PageSettings, _outputs?: Map<string, string>[]): Promise<PageConverter> {
  const selectors = settings.select.length + settings.drop.length > 0 ? await import('./select.js') : undefined
  const articles = settings.main ? await import('./article.js') : undefined

  return (content, page) => {
    const whole = parsePage(
      readMarkup(content, settings.maxPageSize, {encoding: settings.encoding, contentType: page.contentType}),
    )
    const chosen = selectors?.applySelectors(whole, settings) ?? [whole.body]
    const article = articles?.findArticle(whole, chosen)
    const [tree, parts] = article ? [article, [article.body]] : [whole, chosen]
    return renderText(tree, parts)
  }
}
