# @package _global_
# A modelled campus of three zones on steam. No real campus stands behind it, and every figure in this file
# is an assumption. Money is in 2025 dollars, and years count from 1.
defaults:
  - override /technologies: steam

site:
  name: Steam campus
  profiles: ${district:meters.csv}  # A year of demand, with a column for each carrier.
  weather:  # Solar output and the air heat pumps' COP are modelled from it.
    file: ${district:weather.csv}  # NREL's typical year (TMY3) for Greensboro, North Carolina.
  start_year: 2027
  carriers: [electricity, heat, cooling]
  no_spill: [cooling]  # Else the heat-recovery chillers would run for their heat alone.

  # Each zone has a share of the heat. With a meter of its own, name that series instead: {heat: north_heat}.
  # Electricity and cooling stay at the centre, from where every zone reaches them without loss.
  zones:
    centre: {coordinates: [0, 0]}  # The plant. Coordinates are for the report's map, here in metres.
    north: {demand: {heat: 0.35}, coordinates: [-250, 900]}
    core: {demand: {heat: 0.4}, coordinates: [550, 350]}
    south: {demand: {heat: 0.25}, coordinates: [1100, -500]}

  tariff:  # Prices by time of use, demand charges and what exports earn. Put in your utility's record.
    electricity: ${district:tariff.json}
  price: {heat: null, gas: 0.03}  # $/kWh. Heat cannot be bought.
  import_limit_mw: {electricity: 25}  # The substation.
  export_limit_mw: {electricity: 10}

  emission_factor: {electricity: 0.35, gas: 0.181}  # kg of CO2 for a kWh bought.
  emission_factor_change: {electricity: -0.06}  # The grid gets so much cleaner each year.
  emission_limit: {6: 24000, 11: 14000, 15: 9000}  # Tonnes a year, from each of these years on.
  final_purchase_share: null  # The goal is in tonnes, so buying energy stays allowed.

  budget: 15e6  # $ a year for installations and closings.
  discount_factor: 0.97
  salvage: annuity  # Charge only for the years that new plant serves within the plan.
  financing: {rate: 0.03, years: 20}  # After inflation. The report then shows the debt service.
  repeatable_final_year: true  # The last year may not live off what earlier years stored.

outages:  # Hours that every year must get through, with the plant then in service.
  winter_storm:  # Three January days without the grid, once there has been time to prepare.
    start: 15 Jan 06:00
    hours: 72
    out: [electricity]
    serve: {electricity: 0.3, heat: 0.8, cooling: 0.5}  # What must go on of each demand.
    first_year: 2
  boiler_failure:  # A spare boiler: the coldest day, with the largest source of steam out of action.
    start: heat
    hours: 24
    spare_mw: {steam: largest}

method:
  gap: 0.03  # The pipes and closings are few and large, so a closer proof takes far longer.
