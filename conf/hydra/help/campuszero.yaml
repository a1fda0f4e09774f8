template: |
  campuszero: what a campus should build, and when, to reach net zero.

    campuszero                                             plan the example campus
    campuszero site=district                               plan one with a gas plant and a goal in tonnes
    campuszero site=steam resolution=24h                   plan three zones that may leave steam
    campuszero --init FOLDER [site=steam]                  write a copy of the district, or of that, to edit
    campuszero --catalogue [NAME]                          list the shipped technologies, or one's figures and sources
    campuszero site.profiles=meters.csv site.budget=25e6   plan yours
    campuszero site=campus.yaml check=true                 show what your own YAML file reads, and stop
    campuszero plan=FOLDER simulation=monte_carlo          test a stored plan against uncertain weather
    campuszero -m site.final_purchase_share=0,0.01,0.02    sweep, and compare in a table and in MLflow
    campuszero method=algorithm1 --cfg job                 print the settings that a command would use
    campuszero --report FOLDER                             make a stored run's or sweep's report again
    campuszero --report A B C                              compare what stored runs build, side by side

  == Flags ==
  $FLAGS_HELP

  == Groups ==
  Choose with GROUP=OPTION, or GROUP=FILE.yaml for a file of your own.

  $APP_CONFIG_GROUPS
  == Keys ==
  Set with KEY=VALUE, such as technologies.battery.cost=250000. docs/reference/keys.md explains each.
  An option brings keys of its own: `campuszero simulation=monte_carlo --help` shows those.

  $CONFIG
