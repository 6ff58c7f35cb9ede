import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { Chart } from './chart.js';
import type { Explorer } from './explorer.js';
import { EXPLORER_STYLE, startExplorer } from './explorer.js';
import { PALETTE, plotOptions } from './plot-options.js';
import type { Table } from './table.js';

export interface Section {
  readonly heading: string;
  /** What the reader came for, a sentence each. These lead. */
  readonly answers?: readonly string[];
  readonly explorer?: Explorer;
  readonly text?: string;
  readonly table?: Table;
  readonly charts?: readonly Chart[];
}

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

const STYLE = `
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: white; max-width: 1340px; margin: 2em auto; padding: 0 1em; }
h1, h2 { overflow-wrap: anywhere; }
h2 { margin-top: 1.6em; border-bottom: 1px solid #ddd; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; display: block; overflow-x: auto; margin-bottom: 1em; }
th, td { padding: 0.2em 0.8em; text-align: right; border-bottom: 1px solid #eee; }
.name { text-align: left; }
.charts { display: flex; flex-wrap: wrap; gap: 1.5em; margin: 1em 0; }
.charts svg { overflow: visible; max-width: 100%; height: auto; }
.answers { font-size: 1.1em; padding-left: 1.2em; max-width: 60em; }
.answers li:first-child { font-weight: bold; }${EXPLORER_STYLE}`;

/** The browser build of a dependency, which its package does not export. */
function bundle(name: string, file: string): string {
  const main = createRequire(import.meta.url).resolve(name);
  return readFileSync(join(dirname(main), '..', 'dist', file), 'utf8').replaceAll('</script', '<\\/script');
}

function tableHtml({ header, rows, nameColumns }: Table): string {
  const row = (tag: string, cells: readonly string[]): string =>
    `<tr>${cells.map((cell, i) => `<${tag}${i < nameColumns ? ' class="name"' : ''}>${escapeHtml(cell)}</${tag}>`).join('')}</tr>`;
  return `<table>${row('th', header)}${rows.map((cells) => row('td', cells)).join('\n')}</table>`;
}

/** One page that needs no network: the plotting library and the data are inside it. */
export function htmlOf(title: string, sections: readonly Section[]): string {
  const body = sections.map(({ heading, answers, explorer, text, table }) =>
    [
      `<h2>${escapeHtml(heading)}</h2>`,
      answers?.length &&
        `<ul class="answers">${answers.map((answer) => `<li>${escapeHtml(answer)}</li>`).join('')}</ul>`,
      explorer && '<div class="explorer"></div>',
      text && `<p>${escapeHtml(text)}</p>`,
      '<div class="charts"></div>',
      table && tableHtml(table),
    ]
      .filter(Boolean)
      .join(''),
  );
  const data = JSON.stringify({
    palette: PALETTE,
    charts: sections.map((section) => section.charts ?? []),
    explorers: sections.flatMap((section) => section.explorer ?? []),
  }).replaceAll('<', '\\u003c');
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'">
<title>${escapeHtml(title)}</title>
<style>${STYLE}</style>
<h1>${escapeHtml(title)}</h1>
<noscript>The charts need JavaScript.</noscript>
${body.join('\n')}
<script>${bundle('d3', 'd3.min.js')}</script>
<script>${bundle('@observablehq/plot', 'plot.umd.min.js')}</script>
<script type="application/json" id="data">${data}</script>
<script>
const plotOptions = ${plotOptions};
const startExplorer = ${startExplorer};
const { palette, charts, explorers } = JSON.parse(document.getElementById('data').textContent);
document.querySelectorAll('.explorer').forEach((place, i) => startExplorer(Plot, place, explorers[i], palette));
document.querySelectorAll('.charts').forEach((place, i) => {
  place.append(...charts[i].map((chart) => Plot.plot(plotOptions(Plot, chart, true, palette))));
});
</script>
</html>
`;
}
