export interface Series {
  readonly name: string;
  readonly x: readonly number[];
  readonly y: readonly number[];
  readonly lower?: readonly number[];
  readonly upper?: readonly number[];
  /** Draws it broad and pale, under the others: the truth that they estimate. */
  readonly isReference?: boolean;
  /** Draws its points as large dots, with no line. */
  readonly isMark?: boolean;
  /** In place of the palette's, where a name must have one colour in several charts. */
  readonly colour?: string;
  /** More to say of each point, when the pointer is on it. */
  readonly notes?: readonly string[];
}

/**
 * A picture, as plain data. For `boxes`, each series is one box of its `y` values. For `bars`, the series are the parts
 * of a whole: `y` has their shares, and `notes` names the bar that each is in.
 */
export interface Chart {
  readonly kind: 'lines' | 'stack' | 'boxes' | 'bars';
  readonly title: string;
  readonly xLabel: string;
  readonly yLabel: string;
  readonly logX?: boolean;
  readonly series: readonly Series[];
}
