import type {OutputNames} from './output-names.js'
import {loadPipeline} from './page.js'
import type {PageSettings, Pipeline} from './types.js'

/** V8 starts to watch a function only after several calls. */
const ROUNDS = 10

const EVERY_KIND_OF_MARKUP = `<?xml version="1.0"?><!DOCTYPE html PUBLIC "x"><HTML lang=en><head>
<script></script><meta name=a><meta http-equiv=content-type content="text/html; charset=utf-8"><title>a &amp; é</title><link rel=a href='b'/>
<style>a {}</style><script><!-- a<b "<script></script>" --></script></head><body><!-- a > b --><![if a]>
<div style="display:none">a</div><div id=a hidden></div><h1><a href=" a" name = b>a</a><h2>b<br>#</h2></h1></i><p><i>a</p></i>
<p align>a  b&nbsp;c&#39;d\u00a0e§ < f\t\f\r\n\0<b><i>a</b>b</i><font size=2><font size=2><font size=2><font size=2>
<p>- a<br/>1. b</font><b><div>a</b></div>a<img src=a align=left>b<image><hr><ul><li>a<li><span style="color:red">b</span>
<p>c</li></ul><ol start=2><li>a<ul><li>b</ol><ol><li>a</li><ul></ul></ol><dl><dt>a<dd>b</dd></dl><blockquote><p>a</blockquote></p></br></span>
<pre>\r\na\t\n\n\n <code>b</code>§ \r\n</pre><li><pre>a\n\n\`</pre></li><p>1<sup>2</sup>a<sub>b</sub>\u200b“a”&shy; !<a href=#a>[a]</a>
<a href="../a/long/address/that-is-not-worth-remembering/(a).html?a=1&amp;b#c"><img alt=é src=a.png></a><a href=http://a/>a_b</a>
<b>“a:”</b>b <i>é</i><code>\`a|\`</code>&lt;a* &amp;amp; |
<table><caption>a</caption><col><thead><tr><th>a</th></tr></thead> <tbody><tr><td>a<td><table><form><td><b>b</table>
</td></tr>a</tbody></table></form><table><caption>a<tr><th colspan=2>a<tr><td rowspan=2>é<br>|<td><p>b<tr><td>c</table>
<form><input type=hidden><input type=radio><select><option>a<option>b</option></select> <button>a
</button><textarea>a</textarea></form><svg><path d="a"/><text>a</text></svg><o:p style=a></o:p><p style="a:0"><object></object><nobr>a</nobr>
<div style="display:flex;white-space:pre-line"><a>a\n<a style="float:left;visibility:hidden">b</div></body></html>\n`

/**
 * Shows V8 the rare branches before it compiles the hot ones. Otherwise each first meeting with one throws compiled code
 * away. This spares a job of 100 MB about a tenth of its time.
 */
export async function loadWarmPipeline(settings: PageSettings, names?: OutputNames): Promise<Pipeline> {
  const pipeline = await loadPipeline({...settings, maxPageSize: Infinity}, names)
  const bytes = Buffer.from(EVERY_KIND_OF_MARKUP)
  const page = {source: 0, path: 'a/a.html', output: 'a/a.md'}
  for (let round = 0; round < ROUNDS; round++) pipeline.render(pipeline.parse(bytes, page), page)
  return loadPipeline(settings, names)
}
