# Published costs of what campuses build. Each figure stands as its source gives it, and __init__.py converts it.
#
# An entry's `keys` say what it is, and how large a unit is unless the user says otherwise. Its `figures` are
# grouped by where they were read, and a group without a source is assumed. Figures of one key add up.
# A figure is divided by its `over`, and `assumed` says what is assumed in using a published one.

money:
  year: 2025
  dollars_per_euro: {2015: 1.1095, 2020: 1.1422, 2025: 1.13}
  dollars_per_euro_source: the European Central Bank's reference rate, mean of the year
  price_index: {2015: 237.017, 2020: 258.811, 2025: 321.943}
  price_index_source: the US Bureau of Labor Statistics' consumer price index CPI-U, mean of the year
  assumed_range: [0.7, 1.5]  # Times a price whose source gives no range.

sources:
  DEA plants:
    publisher: &dea the Danish Energy Agency
    title: >-
      The Danish Energy Agency's inputs/technology_data_for_el_and_dh.xlsx in github.com/PyPSA/technology-data at
      634cdc1a. A range is its lower and upper bound.
    currency: €
    price_year: 2015
  DEA storage:
    publisher: *dea
    title: >-
      The Danish Energy Agency's inputs/technology_data_catalogue_for_energy_storage.xlsx in
      github.com/PyPSA/technology-data at 634cdc1a. A range is its lower and upper bound.
    currency: €
    price_year: 2020
  DEA networks:
    publisher: *dea
    title: >-
      The Danish Energy Agency's inputs/energy_transport_datasheet.xlsx in github.com/PyPSA/technology-data at
      634cdc1a. A range is its lower and upper bound.
    currency: €
    price_year: 2015
  PyPSA:
    publisher: *dea
    title: >-
      The Danish Energy Agency's figures, as outputs/US/costs_2025.csv in github.com/PyPSA/technology-data at
      634cdc1a gives them (CC BY 4.0). Its prices are raised to 2025 already: its column currency_year is the year
      that they started from.
    currency: €
    price_year: 2025
  ATB:
    publisher: NREL's Annual Technology Baseline
    title: >-
      NREL's Annual Technology Baseline, market case, as outputs/US/costs_2025.csv and costs_2035.csv in
      github.com/PyPSA/technology-data at 634cdc1a give it (CC BY 4.0), with its dollars of 2022 raised to 2025. A
      value is the moderate scenario's, and a range spans all three.
    currency: $
    price_year: 2025
  REopt:
    publisher: NREL's REopt
    title: >-
      The defaults of NREL's REopt, github.com/NREL/REopt.jl. They state no price year, so 2025 is assumed. A
      range spans the neighbouring sizes.
    currency: $
    price_year: 2025

# Costs in 2025, and by path in 2035. Only their ratios count.
path_years: 10
paths:
  solar:
    source: ATB
    at: Commercial PV - Class 5, $/kW
    today: 1877.4053
    later: {slow: 1811.627, medium: 1333.9718, fast: 1000.148}
  battery:
    source: ATB
    at: battery inverter and four hours of battery storage, $/kW
    today: 1999.9063
    later: {slow: 1849.8512, medium: 1450.9059, fast: 1107.4996}
  wind:
    source: ATB
    at: onwind, $/kW
    today: 1688.8836
    later: {slow: 1638.3521, medium: 1436.582, fast: 1354.8956}
  air heat pump:
    source: DEA plants
    at: 40 Comp. hp, airsource 3 MW, M€/MW, the same in 2030 and 2040
    today: 0.951385
    later: {medium: 0.856247}
  waste-heat pump:
    source: DEA plants
    at: 40 Comp. hp, excess heat 10 MW, M€/MW, the same in 2030 and 2040
    today: 0.66597
    later: {medium: 0.570831}

# No source gives probabilities, so these are assumed. No name is one of conf/technologies.
advancements:
  solar_and_battery: {paths: [solar, battery], probabilities: &three {slow: 0.25, medium: 0.5, fast: 0.25}}
  wind_trend: {paths: [wind], probabilities: {medium: 1}}
  heat_pump_trend: {paths: [air heat pump, waste-heat pump], probabilities: {medium: 1}}
  solar_paths: {paths: [solar], probabilities: *three}
  battery_paths: {paths: [battery], probabilities: *three}
  wind_paths: {paths: [wind], probabilities: *three}

technologies:
  solar:
    about: Panels on large roofs. The size is their DC power.
    keys: {kind: generation, carrier: electricity, series: solar, capacity_mw: 1, advancement: solar_and_battery}
    figures:
      - source: ATB
        at: Commercial PV - Class 5
        values:
          cost: {value: 1877.4053, range: [1821.768, 1957.0145], unit: $/kW}
          om_cost: {value: 1.03, range: [1.02, 1.04], unit: "% of the cost a year"}
      - source: DEA plants
        at: 22 Rooftop PV commercial, 2020
        values:
          lifetime: {value: 35, unit: years}
          degradation: {value: 0.004}
          area: {value: 4.87805, unit: m²/kW}
  solar_field:
    about: Fixed panels on open ground. The size is their DC power.
    keys: {kind: generation, carrier: electricity, series: solar, capacity_mw: 2, advancement: solar_and_battery}
    priced_for: [0.75, 10]
    figures:
      - source: REopt
        at: data/pv/pv_defaults.json at 0bde5d2, ground, 2 MW
        values:
          cost: {value: 1850, range: [1600, 2100], unit: $/kW}
          om_cost: {value: 18, range: [18, 22], unit: $/kW a year}
      - source: DEA plants
        at: 22 Utility-scale PV, 2020
        values:
          lifetime: {value: 35, unit: years}
          degradation: {value: 0.004, range: [0.003, 0.005]}
          area: {value: 11, unit: m²/kW}
  wind:
    about: A wind turbine on land.
    keys: {kind: generation, carrier: electricity, series: wind, capacity_mw: 6, integer: true, advancement: wind_trend}
    figures:
      - source: ATB
        at: onwind
        values:
          cost:
            {value: 1688.8836, range: [1662.1308, 1757.2737], unit: $/kW, assumed: one turbine at a wind farm's price}
          om_cost: {value: 1.99, range: [1.95, 1.99], unit: "% of the cost a year"}
      - source: DEA plants
        at: 20 Onshore turbines, 2020
        values:
          lifetime: {value: 27, range: [25, 35], unit: years}

  air_heat_pump:
    about: A central heat pump on outdoor air. Its COP is the series cop.
    keys:
      {kind: conversion, inputs: {electricity: 1}, outputs: {heat: 1}, efficiency: cop, capacity_mw: 3,
       advancement: heat_pump_trend}
    priced_for: [1.5, 5]
    figures:
      - source: DEA plants
        at: 40 Comp. hp, airsource 3 MW, 2025
        values:
          cost: {value: 0.951385, range: [0.761108, 1.42708], unit: M€/MW}
          om_cost: {value: 2000, range: [1000, 3000], unit: €/MW a year}
          running_cost: {value: 2.19, range: [2.19, 3.69], unit: €/MWh}
          lifetime: {value: 25, range: [15, 40], unit: years}
  waste_heat_pump:
    about: A heat pump on water at 25 °C, the carrier waste_heat. Give that a price and an import limit.
    keys: {kind: conversion, outputs: {heat: 1}, capacity_mw: 10, advancement: heat_pump_trend}
    priced_for: [5, 20]
    figures:
      - source: DEA plants
        at: 40 Comp. hp, excess heat 10 MW, 2025
        values:
          cost: {value: 0.66597, range: [0.475693, 0.951385], unit: M€/MW}
          om_cost: &waste_heat_om {value: 2000, range: [1000, 3000], unit: €/MW a year}
          running_cost: &waste_heat_running {value: 1.69, range: [1.19, 2.19], unit: €/MWh}
          lifetime: &waste_heat_life {value: 25, range: [15, 40], unit: years}
          inputs.electricity: {value: 520, range: [500, 530], unit: "% of the drive"}
          inputs.waste_heat: {value: 520, range: [500, 530], unit: "% of the drive, the rest from the source"}
  recovery_chiller:
    about: Makes heat and cooling at once. The size is its heat. Put cooling in site.no_spill.
    keys: {kind: conversion, outputs: {heat: 1}, capacity_mw: 10, advancement: heat_pump_trend}
    priced_for: [5, 20]
    figures:
      - source: DEA plants
        at: 40 Comp. hp, excess heat 10 MW, 2025
        values:
          cost: {value: 0.66597, range: [0.475693, 0.951385], unit: M€/MW, assumed: priced as a waste-heat pump}
          om_cost: *waste_heat_om
          running_cost: *waste_heat_running
          lifetime: *waste_heat_life
      - values:
          inputs.electricity: {value: 0.28}
          outputs.cooling: {value: 0.72}
  geothermal:
    about: Wells 2 km deep with a heat pump, where there is a reservoir. Exploration is not included.
    keys: {kind: conversion, inputs: {electricity: 1}, outputs: {heat: 1}, capacity_mw: 13, integer: true}
    priced_for: [4.93, 22.18]
    figures:
      - source: DEA plants
        at: 45.1.b Geothermal DH, 2000m, E, 2025
        values:
          cost: {value: 2.80439, range: [1.7018, 4.14429], unit: M€/MW}
          om_cost: {value: 23200, unit: €/MW a year}
          running_cost: {value: 4.51819, range: [4.29092, 4.64892], unit: €/MWh}
          efficiency: {value: 855.328, range: [650.404, 1124.26], unit: "%"}
          lifetime: {value: 25, range: [25, 30], unit: years}
          lead_time: {value: 4.5, range: [4, 5], unit: years}
  electric_boiler:
    about: A hot-water boiler at low voltage, with its transformer.
    keys: {kind: conversion, inputs: {electricity: 1}, outputs: {heat: 1}, capacity_mw: 5}
    priced_for: [1, 5]
    figures:
      - source: DEA plants
        at: 41 Electric Boilers, 2020
        values:
          cost: {value: 0.15, range: [0.1, 0.25], unit: M€/MW}
          om_cost: {value: 1070, range: [1000, 1100], unit: €/MW a year}
          running_cost: {value: 0.5, range: [0.4, 0.5], unit: €/MWh}
          efficiency: {value: 99, range: [98, 99], unit: "%"}
          lifetime: {value: 20, unit: years}
  gas_boiler:
    about: A condensing hot-water boiler. Give an older one its own efficiency.
    keys: {kind: conversion, inputs: {gas: 1}, outputs: {heat: 1}, capacity_mw: 10}
    priced_for: [0.5, 10]
    figures:
      - source: DEA plants
        at: 44 Natural Gas DH Only, 2020
        values:
          cost: {value: 0.06, range: [0.035, 0.25], unit: M€/MW}
          om_cost: {value: 1950, range: [1000, 2500], unit: €/MW a year}
          running_cost: {value: 1, range: [0.5, 2], unit: €/MWh}
          efficiency:
            value: 103
            range: [93, 105]
            unit: "%"
            <<: &higher_heating_value
              over: 1.11
              assumed: gas is bought by its higher heating value, 1.11 times the source's lower one
          lifetime: {value: 25, unit: years}
  wood_boiler:
    about: A hot-water boiler for wood chips, which condenses its flue gas. Price wood by its lower heating value.
    keys: {kind: conversion, inputs: {wood: 1}, outputs: {heat: 1}, capacity_mw: 6.8}
    priced_for: [5.3, 6.9]
    figures:
      - source: DEA plants
        at: 09a Wood Chips HOP, small, 2020
        values:
          cost: {value: 0.690016, range: [0.601399, 0.813658], unit: M€/MW}
          om_cost: {value: 32500, range: [27800, 37700], unit: €/MW a year}
          running_cost: {value: 1.19123, range: [0.826141, 1.71586], unit: €/MWh}
          efficiency: {value: 114.012, range: [89, 115], unit: "%"}
          lifetime: {value: 25, range: [20, 35], unit: years}
          lead_time: {value: 1, range: [0.5, 1.5], unit: years}
  steam_boiler:
    about: A gas boiler that makes steam.
    keys: {kind: conversion, inputs: {gas: 1}, outputs: {steam: 1}, capacity_mw: 10}
    figures:
      - source: PyPSA
        at: gas boiler steam
        values:
          cost: {value: 63.3068, unit: €/kW}
          om_cost: {value: 3.9, unit: "% of the cost a year"}
          running_cost: {value: 1.3294, unit: €/MWh}
          efficiency: {value: 0.925, <<: *higher_heating_value}
          lifetime: {value: 25, unit: years}
  electric_steam_boiler:
    about: An electric boiler that makes steam.
    keys: {kind: conversion, inputs: {electricity: 1}, outputs: {steam: 1}, capacity_mw: 10}
    figures:
      - source: PyPSA
        at: electric boiler steam
        values:
          cost: {value: 94.9602, unit: €/kW}
          om_cost: {value: 1.3933, unit: "% of the cost a year"}
          running_cost: {value: 1.1015, unit: €/MWh}
          efficiency: {value: 0.99}
          lifetime: {value: 25, unit: years}
  heat_exchanger:
    about: A station that heats water with steam. It does not cover the conversion of buildings.
    keys: {kind: conversion, inputs: {steam: 1}, outputs: {heat: 1}, capacity_mw: 5}
    figures:
      - source: DEA networks
        at: 113_14 DH_Distribu City, heat exchanger station, 2020
        values:
          cost: {value: 100000, range: [80000, 120000], unit: €/MW, assumed: priced as one between two waters}
          efficiency: {value: 5, range: [2, 7], unit: "% lost"}
          lifetime: {value: 40, range: [30, 50], unit: years}
      - values:
          om_cost: {value: 1, unit: "% of the cost a year"}

  gas_turbine:
    about: A turbine for combined heat and power. The size is its electricity, and its O&M is all by the kWh.
    keys: {kind: conversion, inputs: {gas: 1}, outputs: {electricity: 1}, capacity_mw: 5.4, integer: true}
    priced_for: [3.3, 7.5]
    figures:
      - source: REopt
        at: data/chp/chp_defaults.json at 013c463, combustion_turbine, 5.4 MW
        values:
          cost: {value: 2550, range: [2017, 3320], unit: $/kW}
          running_cost: {value: 0.0125, range: [0.011, 0.013], unit: $/kWh}
          efficiency: {value: 0.281, range: [0.2535, 0.296]}
          outputs.heat: {value: 0.468, range: [0.4485, 0.4695], unit: of the fuel, over: 0.281}
      - source: DEA plants
        at: 04 Gas turb. simple cycle Sm-Me, 2020
        values:
          lifetime: {value: 25, unit: years}
          lead_time: {value: 1.5, range: [1, 1.5], unit: years}
  gas_engine:
    about: An engine for combined heat and power. The size is its electricity, and its O&M is all by the kWh.
    keys: {kind: conversion, inputs: {gas: 1}, outputs: {electricity: 1}, capacity_mw: 2, integer: true}
    priced_for: [1, 3]
    figures:
      - source: REopt
        at: data/chp/chp_defaults.json at 013c463, recip_engine, 2 MW
        values:
          cost: {value: 2550, range: [2350, 2800], unit: $/kW}
          running_cost: {value: 0.016, range: [0.0145, 0.0185], unit: $/kWh}
          efficiency: {value: 0.3901}
          outputs.heat: {value: 0.4015, range: [0.384, 0.419], unit: of the fuel, over: 0.3901}
      - source: DEA plants
        at: 06 Gas engines, natural gas, 2020
        values:
          lifetime: {value: 25, unit: years}
          lead_time: {value: 1, range: [0.5, 1.5], unit: years}
  diesel_generator:
    about: A standby generator. The ranges reach to one that runs off the grid.
    keys: {kind: conversion, inputs: {diesel: 1}, outputs: {electricity: 1}, capacity_mw: 1}
    figures:
      - source: REopt
        at: src/core/generator.jl at 2a85c97
        values:
          cost: {value: 650, range: [650, 880], unit: $/kW}
          om_cost: {value: 20, range: [10, 20], unit: $/kW a year}
          efficiency: {value: 0.322}
      - values:
          lifetime: {value: 25, unit: years}

  chiller:
    about: An electric chiller. No source here prices one.
    keys: {kind: conversion, inputs: {electricity: 1}, outputs: {cooling: 1}, capacity_mw: 5}
    figures:
      - source: REopt
        at: src/core/existing_chiller.jl at 06842da
        values:
          efficiency: {value: 4.55}
      - values:
          cost: {value: 300, unit: $/kW}
          om_cost: {value: 2, unit: "% of the cost a year"}
          lifetime: {value: 25, unit: years}
  absorption_chiller:
    about: A chiller that runs on hot water.
    keys: {kind: conversion, outputs: {cooling: 1}, capacity_mw: 1.75}
    priced_for: [1.4, 2.1]
    figures:
      - source: REopt
        at: data/absorption_chiller/absorption_chiller_defaults.json at 18a6959, hot_water, 500 tons
        values:
          cost: {value: 1426, range: [1365, 1527], unit: $/ton}
          om_cost: {value: 30, range: [28, 31], unit: $/ton a year}
          inputs.heat: {value: 0.74, unit: COP}
      - source: REopt
        at: src/core/absorption_chiller.jl at ccf47dd
        values:
          inputs.electricity: {value: 14.1, unit: COP}
      - values:
          lifetime: {value: 25, unit: years}

  battery:
    about: Lithium-ion cells with their inverter and grid connection.
    keys: {kind: storage, carrier: electricity, capacity_mwh: 4, power_mw: 1, advancement: solar_and_battery}
    figures:
      - source: ATB
        at: battery storage
        values:
          cost: {value: 375.5618, range: [355.7841, 406.0761], unit: $/kWh held}
      - source: ATB
        at: battery inverter
        values:
          cost: {value: 497.6591, range: [441.9182, 506.2967], unit: $/kW of power}
      - source: ATB
        at: battery storage and battery inverter
        values:
          om_cost: {value: 2.5, unit: "% of the cost a year"}
          lifetime: {value: 15, unit: years}
      - source: DEA storage
        at: 180 Lithium Ion Battery, 2020
        values:
          charge_efficiency: &round_trip {value: 91, range: [90, 92], unit: "% in and out"}
          discharge_efficiency: *round_trip
          self_discharge: {value: 0.1, range: [0.05, 0.2], unit: "% a day"}
      - values:
          degradation: {value: 0.01}
  hot_tank:
    about: A steel tank of 3,000 m³, with 55 K between hot and cold.
    keys: {kind: storage, carrier: heat, capacity_mwh: 175, power_mw: 2.9}
    priced_for: [45, 315]
    figures:
      - source: DEA storage
        at: 141 Large hot water tank, 2020
        values:
          cost: {value: 3.0361, range: [2.21117, 8.17702], unit: M€/GWh held}
          om_cost: {value: 8.80687, range: [4.87645, 34.1351], unit: €/MWh held a year}
          self_discharge: {value: 0.185714, range: [0.142857, 0.242857], unit: "% a day"}
          lifetime: {value: 40, range: [30, 50], unit: years}
  pit_store:
    about: A covered pit of 70,000 m³ of hot water, for months. Set site.repeatable_final_year.
    keys: {kind: storage, carrier: heat, store: pit, capacity_mwh: 4500, power_mw: 30, integer: true}
    priced_for: [4500, 4500]
    figures:
      - source: DEA storage
        at: 140 PTES seasonal, 2025, with the bounds of 2020
        values:
          cost: {value: 1.06222, range: [0.902889, 1.22156], unit: M€/GWh held}
          lifetime: {value: 30, range: [20, 40], unit: years}
          lead_time: {value: 2, unit: years}
      - source: PyPSA
        at: central water pit storage
        values:
          om_cost: {value: 0.2354, unit: "% of the cost a year"}
          self_discharge: {value: 0.0078, unit: "% an hour"}
  cold_tank:
    about: A million gallons of chilled water, 12 °F colder than the return. The source counts no O&M.
    keys: {kind: storage, carrier: cooling, capacity_mwh: 30, power_mw: 5}
    figures:
      - source: REopt
        at: src/core/energy_storage/thermal_storage.jl at 2a85c97
        values:
          cost: {value: 1.5, unit: $/gallon at 12 °F}
          self_discharge: {value: 0.0004}
      - values:
          lifetime: {value: 40, unit: years}
  borefield:
    about: >-
      160 bores of 500 feet, as a store of cooling that a recovery_chiller fills in winter. Its pumps and its
      temperature are not modelled. Set site.repeatable_final_year.
    keys: {kind: storage, carrier: cooling, store: borefield, capacity_mwh: 2000, power_mw: 1}
    figures:
      - source: REopt
        at: src/core/ghp.jl at 2a85c97
        values:
          cost: {value: 14, unit: $/foot of bore, over: 0.025, assumed: a foot holds 25 kWh and gives 12.5 W}
          lifetime: {value: 50, unit: years}
      - values:
          self_discharge: {value: 0.0001}
          lead_time: {value: 1, unit: years}

  heat_pipe:
    about: Hot-water supply and return in one trench under pavement.
    keys: {kind: link, carrier: heat, capacity_mw: 15, integer: true, max_units: 1}
    figures:
      - source: DEA networks
        at: 113_14 DH_Distribu City, single line, 2020
        band_mw: [0.25, 1]
        values:
          cost: {value: 460, unit: €/m}
      - source: DEA networks
        at: 113_14 DH_Distribu City, single line, 2020
        band_mw: [1, 5]
        values:
          cost: {value: 640, unit: €/m}
      - source: DEA networks
        at: 113_14 DH_Distribu City, single line, 2020
        band_mw: [5, 25]
        values:
          cost: {value: 1185, unit: €/m}
      - &pipe_years
        source: DEA networks
        at: 113_14 DH_Distribu City, 2020
        values:
          lifetime: {value: 40, range: [30, 50], unit: years}
          lead_time: {value: 1, range: [0.5, 1.5], unit: years}
      - source: DEA networks
        at: 113_11 DH transmission, lines 1-20 MW, 2020
        values:
          efficiency: {value: 3, range: [1, 5], unit: "% lost a km"}
      - values:
          om_cost: {value: 15, unit: $/m a year}
  cooling_pipe:
    about: Chilled-water supply and return in one trench under pavement. It is taken to lose nothing.
    keys: {kind: link, carrier: cooling, capacity_mw: 5, integer: true, max_units: 1}
    figures:
      - source: DEA networks
        at: 113_14 DH_Distribu City, single line of 1 to 5 MW, 2020
        band_mw: [0.2, 1]
        values:
          cost: {value: 640, unit: €/m, assumed: &fifth a pipe carries a fifth as much cooling as heat}
      - source: DEA networks
        at: 113_14 DH_Distribu City, single line of 5 to 25 MW, 2020
        band_mw: [1, 5]
        values:
          cost: {value: 1185, unit: €/m, assumed: *fifth}
      - *pipe_years
      - values:
          om_cost: {value: 15, unit: $/m a year}
  cable:
    about: A buried cable at 12 kV. The source counts almost no O&M for one.
    keys: {kind: link, carrier: electricity, capacity_mw: 15, integer: true, max_units: 1}
    figures:
      - source: DEA networks
        at: 111 4 el distri city, single line, 2020
        band_mw: [1, 5]
        values:
          cost: {value: 120, range: [104, 120], unit: €/m}
      - source: DEA networks
        at: 111 4 el distri city, single line, 2020
        band_mw: [5, 25]
        values:
          cost: {value: 169, range: [154, 169], unit: €/m}
      - source: DEA networks
        at: 111 4 el distri city, 2020
        values:
          efficiency: {value: 2.25, unit: "% lost", assumed: "a city network's loss, at any length"}
          lifetime: {value: 40, range: [35, 40], unit: years}
          lead_time: {value: 1, range: [1, 2], unit: years}
