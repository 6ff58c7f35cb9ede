import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import type { Chart } from './chart.js';
import { escapeHtml } from './html.js';
import { PALETTE, plotOptions } from './plot-options.js';
import { printable } from './table.js';

interface Node {
  readonly nodeType: number;
  readonly localName: string;
  readonly textContent: string | null;
  readonly attributes: Iterable<{ name: string; value: string }>;
  readonly childNodes: Iterable<Node>;
}

const ELEMENT = 1;

/** The DOM's own serialiser writes HTML, whose entities and loose attributes an XML reader refuses. */
function xmlOf(node: Node): string {
  const text = (value: string | null): string => escapeHtml(printable((value ?? '').replace(/\s+/g, ' ')));
  if (node.nodeType !== ELEMENT) return text(node.textContent);
  const attributes = [...node.attributes].map(({ name, value }) => ` ${name}="${text(String(value))}"`).join('');
  return `<${node.localName}${attributes}>${[...node.childNodes].map(xmlOf).join('')}</${node.localName}>`;
}

/** One SVG file, with the charts one below another. */
export function svgOf(charts: readonly Chart[]): string {
  const { document } = parseHTML('<html></html>');
  let [width, height] = [0, 0];
  const parts = charts.map((chart) => {
    const options = plotOptions(Plot, chart, false, PALETTE);
    const svg = Plot.plot({ ...options, document });
    svg.setAttribute('y', String(height));
    width = Math.max(width, options.width ?? 0);
    height += options.height ?? 0;
    return xmlOf(svg as unknown as Node);
  });
  const size = `width="${width}" height="${height}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} viewBox="0 0 ${width} ${height}"><rect ${size} fill="white"/>${parts.join('')}</svg>\n`;
}
