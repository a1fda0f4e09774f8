site_name: campuszero
site_description: What a campus should build, and when, to reach net zero.
use_directory_urls: false  # The built site also opens from a folder.
theme:
  name: readthedocs
  highlightjs: false  # It would be fetched from another host.
extra_css: [style.css]
hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

nav:
  - index.md
  - Tutorials:
      - tutorials/first_plan.md
      - tutorials/your_campus.md
      - tutorials/python.md
  - How-to guides:
      - how-to/install.md
      - how-to/any_campus.md
      - how-to/districts.md
      - how-to/outages.md
      - how-to/money.md
      - how-to/recipes.md
      - how-to/uncertainty.md
      - how-to/own_rules.md
      - how-to/experiments.md
      - how-to/own_method.md
      - how-to/extend.md
  - Reference:
      - reference/command.md
      - reference/keys.md
      - reference/python.md
      - reference/inputs.md
      - reference/tariffs.md
      - reference/weather.md
      - reference/results.md
      - reference/report.md
      - reference/catalogue.md
      - reference/campuses.md
      - reference/limits.md
      - reference/compatibility.md
      - reference/glossary.md
  - Explanation:
      - explanation/model.md
      - explanation/methods.md
      - explanation/paper_methods.md
      - explanation/simulation.md
      - explanation/performance.md
      - explanation/reproduction.md
      - explanation/architecture.md
  - The paper's tables:
      - measured/base_case.md
      - measured/sensitivities.md
      - measured/table_lp.md
      - measured/table_milp.md
      - measured/out_of_sample.md
