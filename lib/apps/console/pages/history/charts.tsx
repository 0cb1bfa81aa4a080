/** Across, the charts are laid out in percent, so that they fill any width while their text keeps its size. */
import type { ComponentChildren, JSX } from 'preact';
import { DAY, HOUR, SECOND } from '../../../../base/clock.ts';
import type { HistoryJson, SummaryJson } from '../../../../server/api/shapes/history.ts';
import { formatSpan } from '../../ui/time.tsx';
import { countScale, spanScale, type Scale } from './scales.ts';
import { bucketStart, countSlots, describeLateness, describeResults, KIND_NAMES, kindsIn } from './summary.ts';

const HEIGHT = 140;
const MOST_LABELS = 5;
/** The least height of a bar's part, so that one failure among thousands of builds can be seen. */
const THINNEST = 2;

const toY = (scale: Scale, value: number): number => HEIGHT * (1 - scale.share(value));

export function OutcomeChart({ history }: { history: HistoryJson }): JSX.Element {
  const scale = countScale(Math.max(...history.buckets.map((bucket) => countSlots(bucket))));
  const bar = (bucket: SummaryJson): JSX.Element[] => {
    let top = HEIGHT;
    return kindsIn(bucket).map((kind) => {
      const height = Math.max(THINNEST, HEIGHT * scale.share(countSlots(bucket, kind)));
      top -= height;
      return <rect key={kind} class={`part ${kind}`} x="12%" width="76%" y={top} height={height} />;
    });
  };
  const legend = kindsIn(history.total).map((kind) => (
    <Key key={kind} name={`${KIND_NAMES[kind]} ${countSlots(history.total, kind).toLocaleString()}`}>
      <rect class={`part ${kind}`} width={12} height={12} rx={2} />
    </Key>
  ));
  const format = (count: number): string => count.toLocaleString();
  return <Chart title="Outcomes" {...{ history, scale, format, legend }} describe={describeResults} draw={bar} />;
}

export function LatenessChart({ history }: { history: HistoryJson }): JSX.Element {
  const medians = history.buckets.flatMap(({ late }) => (late ? [late.median_ms] : []));
  const scale = spanScale(Math.min(...medians), history.total.late?.worst_ms ?? 0);
  const marks = ({ late }: SummaryJson): JSX.Element | null =>
    late && (
      <>
        <line class="stem" x1="50%" x2="50%" y1={toY(scale, late.median_ms)} y2={toY(scale, late.worst_ms)} />
        <circle class="worst" cx="50%" cy={toY(scale, late.worst_ms)} r={2.5} />
        <line class="p95" x1="20%" x2="80%" y1={toY(scale, late.p95_ms)} y2={toY(scale, late.p95_ms)} />
        <circle class="median" cx="50%" cy={toY(scale, late.median_ms)} r={3.5} />
      </>
    );
  const legend = (
    <>
      <Key name="Median">
        <circle class="median" cx={6} cy={6} r={3.5} />
      </Key>
      <Key name="95th percentile">
        <line class="p95" x1={0} x2={12} y1={6} y2={6} />
      </Key>
      <Key name="Worst">
        <circle class="worst" cx={6} cy={6} r={2.5} />
      </Key>
    </>
  );
  return (
    <Chart
      title="Lateness"
      {...{ history, scale, legend }}
      format={formatSpan}
      describe={describeLateness}
      draw={marks}
    />
  );
}

interface ChartProps {
  title: string;
  history: HistoryJson;
  scale: Scale;
  /** Labels a tick of the scale. */
  format: (value: number) => string;
  legend: ComponentChildren;
  describe: (summary: SummaryJson) => string;
  /** Draws one bucket, in a space whose width is 100%. */
  draw: (summary: SummaryJson) => ComponentChildren;
}

function Chart({ title, history, scale, format, legend, describe, draw }: ChartProps): JSX.Element {
  const { buckets, total } = history;
  const width = 100 / buckets.length;
  return (
    <figure class="chart">
      <figcaption>{title}</figcaption>
      <svg class="plot" height={HEIGHT} role="img" aria-label={`${title} over time. ${describe(total)}.`}>
        {scale.ticks.map((tick) => (
          <g key={tick} transform={`translate(0 ${toY(scale, tick)})`}>
            <line class="grid" x1={0} x2="100%" />
            <text x={-6} dy="0.32em" text-anchor="end">
              {format(tick)}
            </text>
          </g>
        ))}
        {buckets.map((bucket, index) => (
          <svg key={index} x={`${index * width}%`} width={`${width}%`}>
            <title>{`From ${bucketStart(history, index)}. ${describe(bucket)}.`}</title>
            <rect class="bucket" width="100%" height={HEIGHT} />
            {draw(bucket)}
          </svg>
        ))}
        {timeLabels(history).map(({ index, text }) => (
          <text key={index} x={`${(index + 0.5) * width}%`} y={HEIGHT + 16} text-anchor="middle">
            {text}
          </text>
        ))}
      </svg>
      <p class="legend">{legend}</p>
    </figure>
  );
}

function Key({ name, children }: { name: string; children: ComponentChildren }): JSX.Element {
  return (
    <span>
      <svg width={12} height={12} aria-hidden="true">
        {children}
      </svg>
      {name}
    </span>
  );
}

/** Labels a few buckets: with the hour where a bucket is an hour, and otherwise the first bucket of a day with its date. */
function timeLabels({ from, bucket, buckets }: HistoryJson): { index: number; text: string }[] {
  const length = bucket * SECOND;
  const labels = buckets.map((_, index) => {
    const start = from * SECOND + index * length;
    const hour = { hour: '2-digit', minute: '2-digit', hourCycle: 'h23' } as const;
    if (length === HOUR) return { index, text: new Date(start).toLocaleTimeString(undefined, hour) };
    // The middle of a bucket is on the right day even where the clocks have changed since.
    const middle = new Date(start + length / 2);
    const startsDay = length === DAY || middle.getHours() * HOUR < length;
    return { index, text: startsDay ? middle.toLocaleDateString(undefined, { day: 'numeric', month: 'short' }) : '' };
  });
  const named = labels.filter(({ text }) => text !== '');
  return named.filter((_, position) => position % Math.ceil(named.length / MOST_LABELS) === 0);
}

/** The fills of the kinds of result that share a colour, or whose colours some people cannot tell apart. */
export function Patterns(): JSX.Element {
  return (
    <svg class="hidden" aria-hidden="true">
      {Object.entries({ failed: 45, missed: 0, unknown: 90 }).map(([kind, angle]) => (
        <pattern
          key={kind}
          id={`fill-${kind}`}
          width={5}
          height={5}
          patternUnits="userSpaceOnUse"
          patternTransform={`rotate(${angle})`}
        >
          <rect class="ground" width={5} height={5} />
          <rect class="stripe" width={1.2} height={5} />
        </pattern>
      ))}
    </svg>
  );
}
