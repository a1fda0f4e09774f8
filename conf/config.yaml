defaults:
  - _self_
  - technologies: paper
  - method: year_benders
  - simulation: none
  - parallel: local
  - tracking: mlflow
  - site: example
  - tree: null
  - experiment: null
  # A launcher chosen in an experiment file would apply too late.
  - override hydra/launcher: joblib
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none
  - override hydra/help: campuszero

hydra:
  job:
    chdir: false

# From here on, docs/generate.py writes this file from the declarations of the keys.
site:
  # A table with a column for each series: electricity, heat, solar, wind, trough, cop…
  profiles: null
  # Recorded years: a table for each series, or weather.
  years: {}
  # The carriers that have a demand, as in [electricity, cooling]. Without heat, its technologies are left
  # out. If null, those of electricity and heat that a technology serves.
  carriers: null
  # The parts of the campus, by name. The zone centre always exists, and all trade is there.
  zones: {}
  # What a dollar of next year is worth now, or {nominal_rate: 0.05, inflation: 0.02}.
  discount_factor: 0.97
  # As in {rate: 0.04, years: 20}: each year's spending is repaid in equal payments.
  financing: null
  # A number, or the name of a series. A carrier with null or no entry cannot be bought. One value is for
  # electricity and heat, which keep their defaults until they are set. [$/kWh]
  price: {electricity: 0.144, heat: 0.0374}
  # A number, or the name of a series. Without one, nothing is sold. [$/kWh]
  export_price: {}
  # A JSON record of the Utility Rate Database, in place of price and demand_charge.
  tariff: {}
  # The CO2 of a purchase: a number, or the name of a series. [kg/kWh]
  emission_factor: {}
  # What the report calls the campus.
  name: null
  # What the report calls each carrier, as in {gas: Natural gas}.
  label: {}
  # The calendar year of year 1, which labels the results. Keys then take calendar years too.
  start_year: null
  # The most to spend on installations, by year from year 1. O&M does not count against it. [$ a year]
  budget: 20e6
  # What a year leaves of its budget may be spent later on the same path.
  budget_carries_over: false
  # What is owed already, by year. It counts as debt service. [$ a year]
  existing_debt_service: null
  # The most debt service on every path, by year. It needs financing. [$ a year]
  debt_service_limit: null
  # The room for everything in service, by year from year 1. [m²]
  area: null
  # Discount year t by factor^t, as the paper's results do. If false, by factor^(t−1), as it prints.
  discount_first_year: true
  # Growth of all demand, so 0.01 is 1%. [share a year]
  demand_growth: 0
  # Growth of a carrier's price, export price and demand charges, after inflation. One number is for all
  # carriers. [share a year]
  price_escalation: {electricity: 0, heat: 0}
  # The most of the last year's demand that may be bought (the paper's γ). Null is no limit. One number is for
  # electricity, heat and every other carrier with a demand. [share]
  final_purchase_share: {electricity: 0, heat: 0}
  # The same limit from earlier years on, as in {8: 0.5} or {heat: {8: 0.5}}. [share]
  interim_purchase_share: {}
  # Credit the life that a unit has left at the horizon. annuity charges only the discounted years that it
  # serves. true credits a straight line, which still works against late orders.
  salvage: false
  # The most that can be bought, as the mean power of a step: one number, or by year. [MW]
  import_limit_mw: {}
  # The most that can be sold, as the mean power of a step. [MW]
  export_limit_mw: {}
  # On each month's highest step of purchases: one number, or twelve from January to December. Longer steps
  # hide peaks, and so lower this charge. [$/kW]
  demand_charge: {}
  # The carriers whose surplus cannot be thrown away. Their generation may still be curtailed.
  no_spill: []
  # Each store ends the last year with at least what it began it with. Otherwise a seasonal store can meet the
  # target on the year before's fuel.
  repeatable_final_year: false
  # Growth of a carrier's emission factor. [share a year]
  emission_factor_change: {}
  # The most CO2 on every path, by year. [t a year]
  emission_limit: null
  # A sale counts against emissions, at its step's factor.
  export_credit: false
  # On the CO2 of purchases, by year. Sales earn none. [$/t]
  carbon_price: null
  # By year. A year that has one may exceed its emission limit by buying offsets. [$/t]
  offset_price: null
  # The most offsets, by year. [t a year]
  offset_limit: null
  # What was really bought last year. Today's CO2 is then counted from it. [MWh]
  actual_purchases: {}

tree:
  # Advancements and outlooks become known between stages.
  stages: 3
  # The length of each stage. A list, such as [2, 3, 10], also sets their number. [years]
  years_per_stage: 5
  # A tree by hand, which sets the number of stages and takes the place of all branches.
  nodes: {}

method:
  # Stop when the plan's cost is proven to be within this share of the least possible. [share]
  gap: 0.01
  # Stop then, with the best plan so far. [s]
  time_limit: 14400
  # Allow fractions of units that have integer: true.
  relax: false

risk:
  # Minimise (1 − weight) × the expected cost + weight × the mean cost of the costliest paths.
  weight: 0
  # The costliest paths are those beyond this share of the probability (CVaR's α).
  level: 0.9

robustness:
  # Plan for demand, generation and COP that are worse by so much (the paper's ε_i). [standard deviations]
  epsilon: 0
  # Recorded years in which the plan must keep its limits too: a list such as [2009, 2014], or all. They come
  # from site.years, or else from simulation.years.
  years: []

clustering:
  # How each series' days are grouped, to find its standard deviations.
  method: ward
  # The most groups for one series.
  clusters: 5

ranges:
  # analysis=ranges covers the plans that cost at most so much more than the best. [share]
  slack: 0.02

survival:
  # The years in which analysis=outages starts each outage at every hour. If empty, the outage's first year
  # and the plan's last.
  years: []

replan:
  # An earlier run's folder. The new plan starts from what that plan had done by year.
  run: null
  # The first year of the new plan, counted as the other keys count.
  year: null
  # The earlier run's node that holds in that year. It is needed once the tree has branched.
  node: null
  # A corrected copy of the fleet.yaml that such a run writes, to start from instead.
  fleet: null
  # The year that the series, prices and emission factors describe. Growth counts from it.
  inputs_year: 1

# Branches of prices, demand and emission factors, by name.
outlook: {}
# Your own rules on orders and flows, by name.
constraints: {}
# What every year must get through, by name.
outages: {}
# The length of a time step. From 4 h on, steps understate the cost.
resolution: 2h
# For linear programs. Gurobi needs a licence.
solver: highs
# An earlier run's folder, whose plan is used instead of solving. Give the site, tree and technologies that
# made it. The resolution may differ.
plan: null
# value_of_information finds what foresight is worth, at a solve for each path. ranges finds the least and the
# most of each technology that a good first stage builds, and how early and how late a good plan takes each
# yes-or-no decision. outages tests a new or stored plan against the outages, from every start, and without
# each whole unit. A list runs several.
analysis: none
# Write report.html, its figures and plan.xlsx.
report: true
# Columns of summary.csv, such as [seconds.total, counters.block_solves], that a sweep's report shows against
# each setting that varied.
plot: []
# Write the paper's tables of this kind to tables/. Only base_case needs no sweep.
paper_table: null
# Print what was read and how large the problem is, and stop.
check: false
# Write the extensive form to this .mps or .lp file, and stop.
export: null
# Take up finished solves, replications and checkpoints of the same problem.
reuse: true
# Where those are kept.
cache_dir: .campuszero
# Refuse a solve that is estimated to need more. If null, what the machine or its container has. [GB]
memory_limit_gb: null
