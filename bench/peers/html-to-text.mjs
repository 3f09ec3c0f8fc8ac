import {compile} from 'html-to-text'
import {convertEachPage} from './each-page.mjs'

const TUNED = {
  wordwrap: false,
  selectors: [
    {selector: 'a', options: {ignoreHref: true}},
    {selector: 'img', format: 'skip'},
  ],
}

convertEachPage(compile(process.argv[4] === 'tuned' ? TUNED : {}))
