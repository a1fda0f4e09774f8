# The district's modelled demand, on a campus that must buy nothing from its third year. Its sun is that of
# the summer, so the winter lives on stored heat and hydrogen. Every figure is an assumption.
site:
  profiles: ${district:meters.csv}
  weather:
    file: ${district:weather.csv}
  carriers: [electricity, heat]
  price: {electricity: 0.08, heat: null, gas: 0.03}
  emission_factor: {electricity: 0.35, gas: 0.181}
  emission_limit: {3: 0}
  final_purchase_share: null
  budget: null
  salvage: true
  repeatable_final_year: true
tree: {stages: 1, years_per_stage: 4}
