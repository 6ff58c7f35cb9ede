import type * as ObservablePlot from '@observablehq/plot';

/** Curves that a reader can look into. All have the same rising sizes; the first is what the others are compared with. */
export interface Explorer {
  readonly sizes: readonly number[];
  readonly blockSize: number;
  readonly curves: readonly {
    readonly name: string;
    readonly missRatios: readonly number[];
    readonly byteMissRatios?: readonly number[];
    readonly lower?: readonly number[];
    readonly upper?: readonly number[];
    readonly knees: readonly number[];
  }[];
  /** What the logged cache really missed, at its own size. */
  readonly observed?: { readonly size: number; readonly missRatio: number };
  /** Past this size, the curves are guesses. */
  readonly reach?: number;
  /** How it opens. */
  readonly size: number;
  readonly shown: readonly string[];
  readonly logX?: boolean;
  readonly byBytes?: boolean;
}

export const EXPLORER_STYLE = `
.explorer { display: flex; flex-wrap: wrap; gap: 0.5em 2em; margin: 1em 0; }
.explorer .picture { flex: 1 1 420px; min-width: 0; }
.explorer .plot { touch-action: pan-y; cursor: ew-resize; user-select: none; }
.explorer .switches label { margin-right: 1.2em; white-space: nowrap; }
.explorer [type=range] { width: 100%; margin: 0; }
.explorer caption { text-align: left; font-weight: bold; padding: 0.2em 0.8em; white-space: nowrap; }`;

/** Runs in the browser. A report carries this function's source, so it must use nothing from outside itself. */
export function startExplorer(
  Plot: typeof ObservablePlot,
  root: HTMLElement,
  data: Explorer,
  palette: readonly string[],
): void {
  const { sizes, blockSize, curves } = data;
  function add<Tag extends keyof HTMLElementTagNameMap>(
    parent: Element,
    tag: Tag,
    properties: object = {},
  ): HTMLElementTagNameMap[Tag] {
    return parent.appendChild(Object.assign(document.createElement(tag), properties));
  }
  function checkbox(parent: Element, text: string, checked = false): HTMLInputElement {
    const label = add(parent, 'label');
    const box = add(label, 'input', { type: 'checkbox', checked, onchange: draw });
    label.append(` ${text}`);
    return box;
  }
  const powerOf = (bytes: number): number => Math.min(5, Math.max(0, Math.floor(Math.log2(bytes) / 10)));
  const bytesText = (bytes: number): string =>
    `${Number((bytes / 1024 ** powerOf(bytes)).toPrecision(3))} ${['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'][powerOf(bytes)]}`;
  const nearest = (distance: (size: number) => number): string =>
    String(sizes.reduce((best, size, i) => (distance(size) < distance(sizes[best]) ? i : best), 0));

  const picture = add(root, 'div', { className: 'picture' });
  const switches = add(picture, 'div', { className: 'switches' });
  const log = checkbox(switches, 'log scale', data.logX);
  const byBytes = curves[0].byteMissRatios && checkbox(switches, 'by bytes', data.byBytes);
  const relative = curves.length > 1 ? checkbox(switches, `difference from ${curves[0].name}`) : undefined;
  const plot = add(picture, 'div', { className: 'plot' });
  const slider = add(picture, 'input', {
    type: 'range',
    max: sizes.length - 1,
    ariaLabel: 'cache size',
    oninput: draw,
  });
  slider.value = nearest((size) => Math.abs(size - data.size));
  const table = add(add(root, 'div'), 'table');
  const caption = add(table, 'caption');
  const rows = curves.map((curve, i) => {
    const row = add(table, 'tr');
    const name = add(row, 'td', { className: 'name' });
    const colour = palette[i % palette.length];
    name.style.color = name.style.accentColor = colour;
    return {
      curve,
      colour,
      row,
      box: checkbox(name, curve.name, data.shown.includes(curve.name)),
      value: add(row, 'td'),
    };
  });
  let placeOf = (bytes: number): number => bytes;

  function draw(): void {
    const at = Number(slider.value);
    const ratios = (curve: Explorer['curves'][number]): readonly number[] =>
      (byBytes?.checked && curve.byteMissRatios) || curve.missRatios;
    const measure = byBytes?.checked ? 'byte miss ratio' : 'miss ratio';
    const blocks = blockSize > 1 ? ` (${sizes[at].toLocaleString('en-US')} blocks)` : '';
    caption.textContent = `${measure} at ${bytesText(sizes[at] * blockSize)}${blocks}`;
    for (const { curve, row, value } of rows.toSorted((a, b) => ratios(a.curve)[at] - ratios(b.curve)[at])) {
      value.textContent = ratios(curve)[at].toFixed(4);
      table.append(row);
    }
    const points = rows
      .filter(({ box }) => box.checked)
      .flatMap(({ curve, colour }) =>
        sizes.map((size, i) => {
          const origin = relative?.checked ? ratios(curves[0])[i] : 0;
          const [lower, upper] = [curve.lower, curve.upper].map(
            (ends) => (ends && !byBytes?.checked ? ends[i] : ratios(curve)[i]) - origin,
          );
          return {
            x: size * blockSize,
            y: ratios(curve)[i] - origin,
            lower,
            upper,
            colour,
            name: curve.name,
            isKnee: curve.knees.includes(size),
            isAt: i === at,
          };
        }),
      )
      .filter(({ x }) => x > 0 || !log.checked);
    const width = Math.max(260, plot.clientWidth);
    const [first, last] = [
      (log.checked ? (sizes.find((size) => size > 0) ?? 1) : 0) * blockSize,
      sizes[sizes.length - 1] * blockSize,
    ];
    // Ticks are round numbers of binary units.
    const step = 2 ** Math.ceil(Math.log2((log.checked ? Math.max(1, Math.log2(last / first)) : last) / (width / 90)));
    const ticks = Array.from({ length: 65 }, (_, k) => (log.checked ? 2 ** (k * Math.max(1, step)) : k * step)).filter(
      (tick) => tick >= first && tick <= last,
    );
    const isInView = (size: number): boolean => size * blockSize >= first && size * blockSize <= last;
    const observed =
      data.observed && isInView(data.observed.size) && !byBytes?.checked && !relative?.checked ? [data.observed] : [];
    const seen = { x: ({ size }: { size: number }) => size * blockSize, y: 'missRatio' };
    const reach = data.reach !== undefined && isInView(data.reach) ? [data.reach * blockSize] : [];
    const isLate = reach[0] > (log.checked ? first ** 0.3 * last ** 0.7 : 0.7 * last);
    const line = { x: 'x', z: 'name' };
    const svg = Plot.plot({
      width,
      height: Math.min(440, Math.max(260, 0.55 * width)),
      marginLeft: 48,
      marginRight: 24,
      marginTop: 28,
      marginBottom: 40,
      style: { fontSize: '12px' },
      x: {
        type: log.checked ? 'log' : 'linear',
        domain: [first, last],
        ticks,
        tickFormat: bytesText,
        label: 'cache size; ◇ marks a knee',
        labelAnchor: 'center',
        labelArrow: false,
      },
      y: {
        grid: true,
        nice: true,
        label: relative?.checked ? `${measure}, less ${curves[0].name}'s` : measure,
        labelArrow: false,
      },
      color: { type: 'identity' },
      marks: [
        Plot.areaY(points, { ...line, y1: 'lower', y2: 'upper', fill: 'colour', fillOpacity: 0.15 }),
        Plot.line(points, { ...line, y: 'y', stroke: 'colour' }),
        Plot.dot(
          points.filter(({ isKnee }) => isKnee),
          { x: 'x', y: 'y', stroke: 'colour', fill: 'white', symbol: 'diamond2', r: 4, className: 'knees' },
        ),
        Plot.ruleX(reach, { strokeDasharray: '4 4', strokeOpacity: 0.6 }),
        Plot.text(reach, {
          x: (bytes: number) => bytes,
          text: () => 'too short to tell →',
          frameAnchor: 'top',
          textAnchor: isLate ? 'end' : 'start',
          dx: isLate ? -6 : 6,
          className: 'reach',
        }),
        Plot.dot(observed, { ...seen, r: 7, strokeWidth: 2, className: 'observed' }),
        Plot.text(observed, {
          ...seen,
          text: () => 'observed',
          textAnchor: 'start',
          dx: 10,
          dy: -12,
          fontWeight: 'bold',
        }),
        Plot.ruleX([Math.max(first, sizes[at] * blockSize)], { strokeOpacity: 0.5 }),
        Plot.dot(
          points.filter(({ isAt }) => isAt),
          { x: 'x', y: 'y', fill: 'colour' },
        ),
      ],
    });
    placeOf = svg.scale('x')?.apply ?? placeOf;
    plot.replaceChildren(svg);
  }

  function drag(event: PointerEvent): void {
    if (event.buttons === 0) return;
    plot.setPointerCapture(event.pointerId);
    const x = event.clientX - plot.getBoundingClientRect().left;
    slider.value = nearest((size) => Math.abs(placeOf(size * blockSize || 1) - x));
    draw();
  }
  plot.onpointerdown = plot.onpointermove = drag;
  addEventListener('resize', draw);
  draw();
}
