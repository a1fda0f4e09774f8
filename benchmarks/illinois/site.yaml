# The University of Illinois from 2026 to 2050, on its published meters: see docs/reference/campuses.md.
# The split among zones, the prices, the financing and the limits are assumed.
site:
  name: University of Illinois
  start_year: 2026
  carriers: [electricity, heat, cooling]
  label: {gas: natural gas, fuel: gas or biogas, hp: high-pressure steam, steam: campus steam, hot_water: hot water}
  no_spill: [cooling]
  reading: {year_from: 2018-01-01}
  series:
    electricity: {file: uiuc_demand_data.csv}
    heat: {file: uiuc_steam_data.csv, scale: 0.85}  # The meter is at the plant, before the mains' losses.
    cooling: {file: uiuc_cw_demand.csv, unit: ton-hours, year_from: 2019-01-01}
    chiller_draw: ${site.series.cooling}
    solar: {file: solarfarm_data.csv, file_timezone: America/Chicago}
    wind: {file: railsplitter_data.csv}
  zones:
    centre: {label: Power plant}
    north: {label: North campus, demand: {heat: 0.35}}
    core: {label: Core campus, demand: {heat: 0.4}}
    south: {label: South campus, demand: {heat: 0.25}}

  price: {electricity: 0.06, heat: null, gas: 0.016, coal: 0.011, uranium: 0.004, biogas: 0.08}
  demand_charge: {electricity: 6}
  import_limit_mw: {electricity: 60}
  export_price: {electricity: 0.02}
  export_limit_mw: {electricity: 30}

  emission_factor: {electricity: 0.55, gas: 0.181, coal: 0.318, uranium: 0, biogas: 0}
  emission_factor_change: {electricity: -0.06}
  emission_limit: {5: 220000, 10: 165000, 15: 110000, 20: 55000, 25: 0}
  offset_price: {25: 300}
  final_purchase_share: null

  budget: 150e6
  financing: {rate: 0.03, years: 25}
  salvage: true
  repeatable_final_year: true
tree: {stages: 5, years_per_stage: 5}
