// The `figures` and `tables` of the volatility methods' results.

import { el } from "./dom.js";
import { capital, counted, fixed, percent } from "./format.js";

const digits = (value, count = 3) =>
  value?.toLocaleString("en-US", { maximumSignificantDigits: count }) ?? "–";
const share = (value) => (value === null ? "–" : `${digits(100 * value)}%`);
const pvalue = (value) => (value !== null && value < 0.001 ? "< 0.001" : fixed(value, 3));

const ESTIMATE = {
  Parameter: (row) => row.parameter,
  Estimate: (row) => digits(row.estimate),
  "Standard error": (row) => digits(row.std_error, 2),
  "p-value": (row) => pvalue(row.pvalue),
};
const MIXING = {
  "R-hat": (row) => fixed(row.r_hat),
  "Effective draws": (row) => fixed(row.ess, 0),
};

function factors(first = {}) {
  const columns = {
    ...first,
    Parameter: (row) => row.parameter,
    "Log Bayes factor": (row) => `${row.rough ? "roughly " : ""}${fixed(row.log_bayes_factor, 1)}`,
    "Numerical error": (row) => fixed(row.error),
    Meaning: (row) => row.meaning,
  };
  return { field: "log_bayes_factors", caption: "Evidence against each being zero", columns };
}

function garch(result) {
  const amount = result.parameters.levels ? digits : share;
  const descriptives = {
    "Last price over first": (row) => digits(row.total_return, 4),
    "Yearly mean": (row) => amount(row.mean),
    "Yearly volatility": (row) => amount(row.volatility),
    Skewness: (row) => fixed(row.skewness),
    Kurtosis: (row) => fixed(row.kurtosis),
    Lowest: (row) => amount(row.minimum),
    Highest: (row) => amount(row.maximum),
  };
  const models = {
    Model: (row) =>
      row.model === result.preferred ? el("strong", {}, `${row.model}, preferred`) : row.model,
    "Log likelihood": (row) => (row.converged ? fixed(row.log_likelihood, 1) : "Did not converge"),
    Persistence: (row) => fixed(row.persistence, 3),
    "Portmanteau p": (row) => pvalue(row.portmanteau),
    "Of squares": (row) => pvalue(row.portmanteau_squares),
    "Jarque-Bera p": (row) => pvalue(row.jarque_bera),
  };
  return {
    figures: {
      "Next bar": amount(result.risk.volatility),
      "Long-run level": amount(result.risk.long_run),
      "g-ratio": fixed(result.g_ratio),
      Bandwidth: fixed(result.bandwidth),
      "AR order": result.ar_order,
      "Bars a year": digits(result.bars_per_year, 6),
    },
    tables: [
      { field: "descriptives", caption: "Returns", columns: descriptives },
      { field: "models", caption: "The two models", columns: models },
      {
        field: "estimates",
        caption: "Their parameters",
        columns: { Model: (row) => row.model, ...ESTIMATE },
      },
    ],
  };
}

function run({ model, mixed, parameters: { risk_free: riskFree, chains, draws } }) {
  return {
    ...(model && { Model: model, Returns: riskFree ? `In excess of ${riskFree}` : "Plain" }),
    Chains: `${chains} of ${counted(draws, "draw")}, ${mixed ? "mixed" : "not mixed"}`,
  };
}

function fit(result, when) {
  const range = (row, name) => `${share(row[`${name}_q05`])} to ${share(row[`${name}_q95`])}`;
  const forecast = {
    Bar: (row) => when(row.time),
    "Mean return": (row) => share(row.return_mean),
    "Return, 90%": (row) => range(row, "return"),
    "Median volatility": (row) => share(row.volatility_q50),
    "Volatility, 90%": (row) => range(row, "volatility"),
  };
  const estimates = {
    Parameter: (row) => row.parameter,
    Mean: (row) => digits(row.mean),
    "95% interval": (row) => `${digits(row.low)} to ${digits(row.high)}`,
    ...MIXING,
  };
  return {
    figures: { ...(result.link && { "Rho shows": capital(result.link) }), ...run(result) },
    tables: [
      factors(),
      { field: "forecast", caption: "Forecasts", columns: forecast },
      { field: "estimates", caption: "The posterior", columns: estimates },
    ],
  };
}

function periods(result, when) {
  const Period = (row) => capital(row.period);
  const columns = {
    Period,
    Dates: (row) => `${when(row.start)} to ${when(row.end)}`,
    "Mean return": (row) => share(row.mean_return),
    "Volatility a bar": (row) => share(row.volatility),
    "Rho, 95%": (row) => `${fixed(row.rho)} (${fixed(row.rho_low)} to ${fixed(row.rho_high)})`,
    "Chance above zero": (row) => percent(row.chance_positive),
    Shows: (row) => capital(row.link),
  };
  return {
    figures: { "Chance that rho fell": percent(result.chance_rho_fell), ...run(result) },
    tables: [{ field: "periods", caption: "Side by side", columns }, factors({ Period })],
  };
}

function evaluation(result) {
  const columns = {
    "Bars ahead": (row) => row.horizon,
    Model: (row) => row.model,
    "Relative MSFE": (row) => fixed(row.relative_msfe, 3),
    "MSFE p": (row) => pvalue(row.msfe_pvalue),
    "Relative ALPL": (row) => fixed(row.relative_alpl, 3),
    "ALPL p": (row) => pvalue(row.alpl_pvalue),
    Forecasts: (row) => row.forecasts,
  };
  const against = (field, benchmark, caption) => {
    const rows = result[field]
      .filter((row) => row.benchmark === benchmark && row.model !== benchmark)
      .toSorted((a, b) => a.horizon - b.horizon);
    return { field, caption, rows, columns };
  };
  return {
    figures: {
      "First window": counted(result.settings.start, "return"),
      "A forecast every": counted(result.settings.step, "bar"),
    },
    remark: !result.volatility.length && "Without highs and lows, volatility is not scored.",
    tables: [
      against("returns", "zero", "Returns, against a forecast of zero"),
      against("returns", "RW", "Returns, against RW"),
      against("volatility", "AR-SV", "Volatility, against AR-SV"),
    ],
  };
}

function herding(result) {
  return {
    figures: { "Bars with herding": percent(result.herded_share), ...run(result) },
    remark: `The series: ${result.members.map((member) => member.name).join(", ")}.`,
    tables: [
      { field: "constant", caption: "With constant coefficients", columns: ESTIMATE },
      factors(),
      { field: "diagnostics" },
      { field: "members" },
    ],
  };
}

export const VOLATILITY_LAYOUTS = {
  volatility: garch,
  sv: fit,
  "sv-periods": periods,
  "sv-evaluation": evaluation,
  herding,
};
