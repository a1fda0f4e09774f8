# A plant like Abbott's, and what could follow it. Every figure is assumed.
technologies:
  # Turbines and boilers burn gas or biogas alike, as `fuel`, and raise high-pressure steam, `hp`.
  gas_supply: &supply {label: Gas pipeline, kind: conversion, inputs: {gas: 1}, outputs: {fuel: 1}, capacity_mw: 500,
                       existing: 1, buildable: false, cost: 0, lifetime: 60}
  biogas_supply: {<<: *supply, label: Biogas supply, inputs: {biogas: 1}, capacity_mw: 40}
  gas_turbine: {label: Gas turbines, kind: conversion, inputs: {fuel: 3.1}, outputs: {electricity: 1, hp: 1.3},
                capacity_mw: 12.5, existing: 2, existing_years: 10, max_units: 2, integer: true,
                cost: 28e6, om_cost: 400000, running_cost: 0.008, lifetime: 25}
  gas_boiler: {label: Gas boilers, kind: conversion, inputs: {fuel: 1}, efficiency: 0.83, outputs: {hp: 1},
               capacity_mw: 51, existing: 3, existing_years: 25, max_units: 4, integer: true,
               cost: 12e6, om_cost: 300000, lifetime: 35}
  coal_boiler: {label: Coal boilers, kind: conversion, inputs: {coal: 1}, efficiency: 0.8, outputs: {hp: 1},
                capacity_mw: 40, existing: 3, existing_years: 15, buildable: false, integer: true, retirable: true,
                closing_cost: 2e6, cost: 40e6, om_cost: 1.5e6, running_cost: 0.002, lifetime: 40}
  backpressure_turbine: {<<: *supply, label: Back-pressure turbines, inputs: {hp: 6.5},
                         outputs: {electricity: 1, steam: 5.4}, capacity_mw: 25, cost: 25e6}
  condensing_turbine: {<<: *supply, label: Condensing turbines, inputs: {hp: 3.6}, outputs: {electricity: 1},
                       capacity_mw: 34, cost: 35e6}
  letdown: {<<: *supply, label: Let-down valves, inputs: {hp: 1}, outputs: {steam: 1}, capacity_mw: 300, cost: 1e6}

  chiller: {label: Chillers, kind: conversion, inputs: {electricity: 1}, efficiency: 5.2, outputs: {cooling: 1},
            capacity_mw: 13.2, existing: 10, existing_years: 12, cost: 6e6, om_cost: 100000, lifetime: 25}
  cold_tank: {label: Chilled-water tank, kind: storage, carrier: cooling, capacity_mwh: 176, power_mw: 30,
              self_discharge: 0.0004, existing: 1, max_units: 3, cost: 10e6, lifetime: 50}
  # The electricity meter holds today's chillers, which the plan runs itself. This gives their draw back.
  chiller_credit: &in_place {label: Metered chiller load, kind: generation, carrier: electricity, series: chiller_draw,
                             scale: 0.192, capacity_mw: 21, existing: 1, buildable: false, cost: 0, lifetime: 60}
  solar_farm_1: {<<: *in_place, label: Solar Farm 1, series: solar, scale: 1, capacity_mw: 4.68, existing_years: 15,
                 cost: 7e6, lifetime: 25}
  solar_farm_2: {<<: *in_place, label: Solar Farm 2, series: solar, scale: 2.6, capacity_mw: 10, existing_years: 15,
                 om_cost: 1005000, lifetime: 20}
  railsplitter_ppa: {<<: *in_place, label: Rail Splitter wind contract, series: wind, scale: 1, capacity_mw: 8.6,
                     existing_years: 1, om_cost: 1e6, lifetime: 10}

  # A zone's steam mains are renewed when they wear out, or give way to hot water.
  steam_north: &steam {label: North steam mains, kind: link, carrier: steam, between: [centre, north], one_way: true,
                       efficiency: 0.85, capacity_mw: 82, existing: 1, existing_years: 15, retirable: true,
                       integer: true, max_units: 1, cost: 50e6, om_cost: 1.2e6, lifetime: 40}
  steam_core: {<<: *steam, label: Core steam mains, between: [centre, core], capacity_mw: 94, existing_years: 10,
               cost: 70e6, om_cost: 1.5e6}
  steam_south: {<<: *steam, label: South steam mains, between: [centre, south], capacity_mw: 59, existing_years: 20,
                cost: 40e6, om_cost: 1e6}
  steam_coils: {<<: *supply, label: Steam coils, zone: [north, core, south], inputs: {steam: 1}, outputs: {heat: 1},
                capacity_mw: 80}
  # Pipes and buildings are converted as one project, which draws on the centre's hot water.
  water_north: &water {label: North hot-water network, kind: conversion, zone: north, inputs: {hot_water: 1},
                       efficiency: 0.95, outputs: {heat: 1}, capacity_mw: 70, integer: true, max_units: 1, cost: 110e6,
                       om_cost: 400000, lead_time: 3, lifetime: 50}
  water_core: {<<: *water, label: Core hot-water network, zone: core, capacity_mw: 80, cost: 140e6, om_cost: 500000}
  water_south: {<<: *water, label: South hot-water network, zone: south, capacity_mw: 50, cost: 60e6, om_cost: 300000}

  exchanger: {label: Heat exchangers, kind: conversion, inputs: {steam: 1}, efficiency: 0.98, outputs: {hot_water: 1},
              capacity_mw: 10, cost: 500000, lifetime: 30}
  recovery_chiller: {label: Heat-recovery chillers, kind: conversion, inputs: {electricity: 0.28},
                     outputs: {hot_water: 1, cooling: 0.72}, capacity_mw: 1, cost: 1.409e6, om_cost: 4200, lifetime: 25}
  ground_heat_pump: {label: Ground heat pumps, kind: conversion, inputs: {electricity: 1}, efficiency: 3.3,
                     outputs: {hot_water: 1}, capacity_mw: 1, cost: 3e6, om_cost: 10000, lifetime: 30}
  electric_boiler: {label: Electric boilers, kind: conversion, inputs: {electricity: 1}, efficiency: 0.99,
                    outputs: {steam: 1}, capacity_mw: 10, cost: 2.5e6, om_cost: 25000, lifetime: 25}
  microreactor: {label: Microreactors, kind: conversion, inputs: {uranium: 1}, outputs: {hp: 1}, capacity_mw: 41,
                 integer: true, max_units: 3, first_year: 5, lead_time: 4, cost: 265e6, om_cost: 5.4e6, lifetime: 40}
  solar: {label: New solar farms, kind: generation, carrier: electricity, series: solar, capacity_mw: 4.68,
          max_units: 20, cost: 7.5e6, om_cost: 100000, degradation: 0.005, lifetime: 30}
  wind_ppa: {label: New wind contracts, kind: generation, carrier: electricity, series: wind, capacity_mw: 8.6,
             max_units: 11, cost: 0, om_cost: 1.42e6, lead_time: 1, lifetime: 20}
  battery: {label: Batteries, kind: storage, carrier: electricity, capacity_mwh: 40, power_mw: 10,
            charge_efficiency: 0.94, discharge_efficiency: 0.94, cost: 14e6, om_cost: 200000, lifetime: 15}
