# A modelled campus from the catalogue alone: campuszero site=examples/catalogue_campus.yaml
defaults:
  - override /technologies: none  # Else the paper's are candidates too.
site:
  profiles: ${district:meters.csv}
  weather: {file: "${district:weather.csv}"}
  carriers: [electricity, heat, cooling]
  no_spill: [cooling]
  zones: {north: {demand: {heat: 0.3}}}
  price: {electricity: 0.11, heat: null, gas: 0.03}
  emission_factor: {electricity: 0.35, gas: 0.181}
  emission_factor_change: {electricity: -0.06}
  emission_limit: {6: 24000, 11: 14000}
  final_purchase_share: null
  salvage: annuity
technologies:
  boiler: {from: gas_boiler, zone: [centre, north], existing: 2, existing_years: 12, efficiency: 0.8}
  chiller: {from: chiller, existing: 5, existing_years: 10}
  heat_pump: {from: air_heat_pump, zone: north}
  recovery_chiller: {from: recovery_chiller}
  pipe: {from: heat_pipe, between: [centre, north], length_m: 900}
  hot_tank: {from: hot_tank}
  cold_tank: {from: cold_tank}
  solar: {from: solar, max_units: 30}
  battery: {from: battery}
