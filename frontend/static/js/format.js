// Numbers and times in words.

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const UNITS = [
  ["year", 31557600],
  ["month", 2629800],
  ["week", 604800],
  ["day", 86400],
  ["hour", 3600],
  ["minute", 60],
  ["second", 1],
];
const CENTS = new Intl.NumberFormat("en-US", {
  minimumFractionDigits: 2,
  maximumFractionDigits: 2,
});
const FIVE_DIGITS = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 5 });

export const capital = (text) => text[0].toUpperCase() + text.slice(1);

export function counted(count, noun) {
  return `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;
}

export function price(value) {
  return value === null ? "" : (Math.abs(value) >= 100 ? CENTS : FIVE_DIGITS).format(value);
}

export function fixed(value, digits = 2) {
  return value === null ? "–" : value.toFixed(digits);
}

/** A date, with the time of day unless bars last a day or more. */
export function moment(iso, interval) {
  const time = new Date(iso);
  const day = `${time.getUTCDate()} ${MONTHS[time.getUTCMonth()]} ${time.getUTCFullYear()}`;
  return interval >= 72000 ? day : `${day} ${time.toISOString().slice(11, 16)}`;
}

export function age(seconds) {
  const unit = UNITS.slice(0, -1).find(([, size]) => seconds >= 2 * size);
  return unit ? `${counted(Math.floor(seconds / unit[1]), unit[0])} old` : "Up to the minute";
}

export function bars(interval) {
  const [name, size] = UNITS.find(([, size]) => interval >= 0.92 * size) ?? UNITS.at(-1);
  const count = Math.round(interval / size);
  const plain = { year: "yearly", month: "monthly", week: "weekly", day: "daily", hour: "hourly" };
  return `${(count === 1 && plain[name]) || `${count}-${name}`} bars`;
}

export function contents(series) {
  if (series.kind === "trades") return counted(series.rows, "trade");
  if (!series.rows || !series.interval) return counted(series.rows, "price");
  return `${series.rows.toLocaleString("en-US")} ${bars(series.interval)}`;
}

export function percent(share, digits = 0) {
  return share === null ? "–" : `${(100 * share).toFixed(digits)}%`;
}

/** A drawdown, as the share lost. Some results give it a minus sign. */
export const loss = (share) => percent(share && Math.abs(share));

export const day = (iso) => moment(iso, Infinity);

/** Whether a text is a date that the API takes, such as 2017-12-10. */
export const isDay = (text) => Date.parse(text) > -59e12 && addDays(text, 0) === text;

export function addDays(date, days) {
  return new Date(Date.parse(date) + 86400000 * days).toISOString().slice(0, 10);
}

/** "A, B and C"; beyond `most`, the others are counted. */
export function listed(words, most = Infinity) {
  const over = words.length > most + 1;
  const shown = over ? [...words.slice(0, most), `${words.length - most} more`] : words;
  return [shown.slice(0, -1).join(", "), shown.at(-1)].filter(Boolean).join(" and ");
}
