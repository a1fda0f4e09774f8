defaults:
  - _self_
  - technologies: paper
  - method: year_benders
  - simulation: none
  - parallel: local
  - tracking: mlflow
  - site: example
  - experiment: null
  # A launcher chosen in an experiment file would apply too late.
  - override hydra/launcher: joblib
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none
  - override hydra/help: campuszero

site:  # Every site starts from the economics of the paper's case study. Years count from 1.
  profiles: null  # A table with the columns electricity, heat, solar, wind, trough and cop.
  years: {}  # Recorded years, by series: a table with a column for each year.
  carriers: null  # Those with a demand, such as [electricity, cooling]; if null, electricity and heat where served.
  start_year: null  # The calendar year of year 1, which labels the results. Keys still count from 1.
  budget: 20e6  # $ a year for installations; by year as {1: 20e6, 6: 30e6}; null for no limit.
  area: null  # m² for everything in service, in the same forms.
  discount_factor: 0.97  # Or {nominal_rate: 0.05, inflation: 0.02}.
  discount_first_year: true  # Year t is discounted by factor^t; if false, by factor^(t-1).
  demand_growth: 0  # Share a year.
  price: {electricity: 0.144, heat: 0.0374}  # $/kWh, or the name of a series; null if it cannot be bought.
  price_escalation: {electricity: 0, heat: 0}  # Share a year, after inflation.
  final_purchase_share: {electricity: 0, heat: 0}  # Share of the last year's demand that may be bought, or null.
  interim_purchase_share: {}  # The same from earlier years on, such as {8: 0.5}.
  salvage: false  # Credit the life that units have left at the horizon.
  # These are by carrier, as in {electricity: 0.05}.
  export_price: {}  # $/kWh, or the name of a series. Without one, nothing is sold.
  import_limit_mw: {}
  export_limit_mw: {}
  demand_charge: {}  # $/kW on each month's highest step of purchases: one number, or twelve.
  tariff: {}  # A record of the Utility Rate Database (JSON), in place of price and demand_charge.
  emission_factor: {}  # kg of CO2 for a kWh bought, or the name of a series.
  emission_factor_change: {}  # Share a year.
  no_spill: []  # Carriers whose surplus cannot be thrown away, such as [cooling].
  repeatable_final_year: false  # Each store ends the last year with at least what it began it with.
  emission_limit: null  # Tonnes a year; by year as {6: 45000, 15: 0}.
  export_credit: false  # Exports count against emissions.
  carbon_price: null  # $ a tonne on purchases, in the same forms.
  offset_price: null  # $ a tonne, at which a year may exceed its limit.

outlook: {}  # Branches of prices, demand and emission factors; see docs/uncertainty.md.

risk:  # Minimise (1 - weight) x the expected cost + weight x the mean cost of the dearest paths.
  weight: 0
  level: 0.9  # The dearest paths are those beyond this share of the probability.

tree:
  stages: 3
  years_per_stage: 5

resolution: 2h  # 1h, 2h, 4h, 8h, 12h or 24h.

method:
  gap: 0.01  # Stop when the cost is proven to be within this share of the best.
  time_limit: 14400  # Seconds; null for none.
  relax: false  # Allow fractions of whole units.

solver: highs  # Or gurobi.

robustness:
  epsilon: 0  # Plan for demand and weather this many standard deviations worse than the profiles.
  years: []  # Keep every limit in these recorded years too, such as [2009, 2014]; or all.

clustering:  # Of each series' days, which gives its standard deviations.
  method: ward  # Or kmeans.
  clusters: 5  # The most for one series.

plan: null  # An earlier run's folder, whose plan is used instead of solving.
analysis: none  # Or value_of_information, ranges, or a list of them.
ranges:
  slack: 0.02  # analysis=ranges covers the plans that cost at most this share more than the best.
report: true  # Write report.html and its figures.
check: false  # Print what was read, and stop.
reuse: true  # Take up finished solves, replications and checkpoints of the same problem.
cache_dir: .campuszero  # Where those are kept.
memory_limit_gb: null  # Refuse a solve that is estimated to need more; the machine's memory if null.

hydra:
  job:
    chdir: false
